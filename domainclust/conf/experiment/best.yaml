# @package _global_
# For those who will wait: two large encoders.
defaults:
  - standard
  - override /encoder: auto
seeds: [0, 1, 2]
