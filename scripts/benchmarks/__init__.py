"""Speed and memory. Run each on an idle machine."""
