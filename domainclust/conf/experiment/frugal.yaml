# @package _global_
# The best use of budget_bytes a sentence (100 unless set).
defaults:
  - /from_graph
  - override /estimator: sample
  - override /sparsifier: learned
projection: received
pca:
  components: 256
  at_most: true
