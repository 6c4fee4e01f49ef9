_target_: domainclust.encoders.transformer.TransformerEncoder
label: minilm
name: sentence-transformers/all-MiniLM-L6-v2
revision: null
precision: auto
device: auto
max_tokens: null
batch_tokens: null
