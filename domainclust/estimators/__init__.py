"""Stage 4 of 7: what was sent to a mean and a covariance."""
