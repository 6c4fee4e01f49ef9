"""From what Hydra composed to frozen dataclasses. No other folder looks into the configuration."""
