"""What a node keeps of its vectors."""
