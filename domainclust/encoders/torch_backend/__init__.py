"""Everything that imports torch. Loaded only when a sentence is missing from the cache."""
