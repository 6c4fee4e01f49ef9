# @package _global_
# Fit, score and report.
task: cluster
