"""One function a task, from settings and inputs to a result. The command and the classes both call it."""
