"""Scores to clusters."""
