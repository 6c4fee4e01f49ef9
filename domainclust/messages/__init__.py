"""The wire that the sparsifiers send on."""
