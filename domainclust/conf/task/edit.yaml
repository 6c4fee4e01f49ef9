# @package _global_
# Correct a run by edits, topics and answers. Or edit a model, and with data.path assign that text too.
defaults: [/naming, /guiding, _self_]
task: edit
run: null # An earlier run's folder: its model, its decisions, and how it read its corpus.
model: null # Or only the folder of a saved model. Either stays as it is.
edit:
  file: null # YAML with any of merge, rename, split, drop, move, new and promote, as in merge: [[0, 3]].
  aside: null # A text such as "Did not answer", or a list of them. Their rows get no topic, and count in no share.
  undo: 0 # First take back this many of the run's last steps. Or, with undo=model, all answers of a language model.
