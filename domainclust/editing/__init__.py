"""Corrections: the edit file, and the new model that it makes."""
