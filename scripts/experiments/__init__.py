"""The quality figures and pictures of the docs."""
