# @package _global_
# Let a saved model learn from data.path. Its clusters keep their numbers, and new topics get new ones.
defaults: [/naming, _self_]
task: update
model: null # The folder of a saved model, which stays as it is.
