"""From bytes to lines: downloads, archives, compression and character encodings."""
