# @package _global_
# The highest purity, from whole vectors.
defaults:
  - override /encoder: bert_mpnet
  - override /estimator: sample
pca:
  components: 256
  at_most: true
  standardise: true
smoothing:
  steps: 15
mixture:
  covariance: tied
  restarts: 1
  kmeans_starts: 20
  columns_per_cluster: 3
