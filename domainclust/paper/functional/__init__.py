"""Functional PCA and the error formulas."""
