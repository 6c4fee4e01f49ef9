# No text: for encoder=precomputed alone. Rows are known by their numbers.
defaults: [sample, _self_]
source: none
