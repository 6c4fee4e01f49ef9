# @package _global_
# The best clusters, from whole vectors.
defaults:
  - override /encoder: auto
  - override /estimator: sample
encoder:
  long: average
  precision: fastest
pca:
  components: 256
  at_most: true
  standardise: true
  balance: true
smoothing:
  steps: 15
mixture:
  covariance: tied
  start: graph
  restarts: 1
  kmeans_starts: 20
  columns_per_cluster: 3
auto_k:
  largest: 300
  subsamples: 2
