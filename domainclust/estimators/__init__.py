"""Mean and covariance from what was sent."""
