# @package _global_
defaults:
  - override /sparsifier: none
estimator:
  _target_: domainclust.estimators.none.NoEstimator
