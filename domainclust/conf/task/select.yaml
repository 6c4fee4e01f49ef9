# @package _global_
# Rank data.path by likeness to a seed file. Set at most one of top, share and min_score.
task: select
select:
  seed: null # The file of in-domain sentences.
  method: mixture # Or classifier, or cosine.
  standardise: true
  top: null
  share: null
  min_score: null
