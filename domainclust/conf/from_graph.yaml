# @package _global_
# How every preset ends: smoothing, a start from the neighbour graph, and one shared covariance.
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
