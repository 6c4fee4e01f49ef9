# @package _global_
# Draw rows of data.path evenly across a model's clusters. Set at most one of temperature and weights.
task: balance
run: null # An earlier run's folder: its model, its decisions, and how it read its corpus.
model: null # Or only the folder of a saved model.
balance:
  size: null # How many rows to draw.
  temperature: null # Shares follow size ** (1 / temperature): 1 keeps the corpus's own.
  weights: null # One for each cluster, or a dict such as {0:2,3:1}.
