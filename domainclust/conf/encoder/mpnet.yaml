_target_: domainclust.encoders.transformer.TransformerEncoder
label: mpnet
name: sentence-transformers/all-mpnet-base-v2
revision: null
precision: auto
device: auto
max_tokens: null
batch_tokens: null
