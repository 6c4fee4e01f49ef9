# @package _global_
# The best use of budget_bytes a sentence (100 unless set).
defaults:
  - override /estimator: sample
  - override /sparsifier: learned
projection: received
pca:
  components: 256
  at_most: true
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
