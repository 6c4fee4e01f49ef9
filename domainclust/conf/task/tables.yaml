# @package _global_
# The paper's Tables 1-3.
task: tables
tables:
  encoders: null # null: the paper's eight, or the one chosen with encoder=.
  word_vectors: null # A file for word2vec, in place of the GoogleNews download.
  keep: 0.5
