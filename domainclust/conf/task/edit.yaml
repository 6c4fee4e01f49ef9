# @package _global_
# Merge, rename, split and drop clusters. With data.path, also assign that text and report on it.
task: edit
model: null # The folder of a saved model, which stays as it is.
edit:
  file: null # YAML with any of merge: [[0, 3]], rename: {1: Law}, split: {2: 3}, drop: [4].
