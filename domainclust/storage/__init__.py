"""How files are written and read back."""
