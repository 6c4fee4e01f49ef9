# @package _global_
# The best clusters, from whole vectors.
defaults:
  - /from_graph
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
