"""Stage 1 of 7: files to rows of text."""
