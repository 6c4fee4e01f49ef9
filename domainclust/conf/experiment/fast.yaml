# @package _global_
# For large corpora: standard is fitted on a sample, and teaches a student that assigns the rest.
defaults:
  - standard
fast:
  sample: 15000
  recheck: 0.002
