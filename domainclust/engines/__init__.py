"""Where the nodes' work runs."""
