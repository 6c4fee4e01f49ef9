"""Stage 5 of 7: received vectors to low-dimensional scores."""
