"""Stage 2 of 7: sentences to vectors."""
