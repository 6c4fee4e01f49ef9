"""Stage 3 of 7: what a node keeps of its vectors, and sends."""
