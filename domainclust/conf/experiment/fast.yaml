# @package _global_
# For large corpora: best is fitted on a sample, and teaches a student that assigns the rest.
defaults:
  - best
fast:
  sample: 15000
  recheck: 0.002
