# @package _global_
# Assign data.path with a saved model.
task: predict
run: null # An earlier run's folder: its model, its decisions, and how it read its corpus.
model: null # Or only the folder of a saved model.
