# @package _global_
# Change clusters, and move rows. With data.path, also assign that text and report on it.
defaults: [/naming, _self_]
task: edit
model: null # The folder of a saved model, which stays as it is.
edit:
  file: null # YAML with any of merge, rename, split, drop, move, new and promote, as in merge: [[0, 3]].
