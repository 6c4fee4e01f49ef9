# @package _global_
# Assign data.path with a saved model.
task: predict
model: null # The folder of a saved model.
