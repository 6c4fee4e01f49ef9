# A Hugging Face data set, by its id or folder.
defaults: [sample, _self_]
source: hub
name: null
subset: null
split: train
