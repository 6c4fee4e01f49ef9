"""Received vectors to low-dimensional scores."""
