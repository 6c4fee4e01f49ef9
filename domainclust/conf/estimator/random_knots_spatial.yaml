# @package _global_
defaults:
  - override /sparsifier: random
estimator:
  _target_: domainclust.estimators.random_knots_spatial.RandomKnotsSpatialEstimator
  scaling: avg # Or min, max, optimal.
  separate_mean: false # true: the paper's own T for the mean.
