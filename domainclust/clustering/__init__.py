"""Stage 6 of 7: scores to clusters."""
