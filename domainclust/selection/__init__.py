"""Ranking a pool by likeness to a seed."""
