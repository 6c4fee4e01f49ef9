# @package _global_
defaults:
  - override /sparsifier: random
estimator:
  _target_: domainclust.estimators.pairwise.PairwiseEstimator
  repair: true # Make it positive semi-definite.
