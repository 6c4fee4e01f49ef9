# @package _global_
# Let a saved model learn from data.path. Its clusters keep their numbers, and new topics get new ones.
defaults: [/naming, _self_]
task: update
run: null # An earlier run's folder: its model, its decisions, and how it read its corpus.
model: null # Or only the folder of a saved model. Either stays as it is.
