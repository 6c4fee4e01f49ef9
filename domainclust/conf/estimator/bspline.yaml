# @package _global_
defaults:
  - override /sparsifier: bspline
estimator:
  _target_: domainclust.estimators.bspline.SplineEstimator
