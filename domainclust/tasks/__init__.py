"""A module for each task, from settings to a result. The command and the classes both call its ``run``."""
