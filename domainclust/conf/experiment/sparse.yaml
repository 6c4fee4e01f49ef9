# @package _global_
# The best clusters from random coordinates, for any sparsifier.keep.
defaults:
  - override /estimator: pairwise
projection: received
pca:
  components: 30
  at_most: true
  scores: conditional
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
