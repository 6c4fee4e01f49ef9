# @package _global_
defaults:
  - override /sparsifier: bspline
estimator:
  _target_: domainclust.estimators.bspline_spatial.SplineSpatialEstimator
  scaling: avg # Or min, max, optimal.
  separate_mean: false # true: the paper's own T for the mean.
