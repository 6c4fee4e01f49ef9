# @package _global_
# Fit, score and report.
defaults: [/naming, /guiding, _self_]
task: cluster
