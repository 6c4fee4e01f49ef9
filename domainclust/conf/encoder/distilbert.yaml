_target_: domainclust.encoders.transformer.TransformerEncoder
label: distilbert
name: distilbert/distilbert-base-uncased
revision: null
precision: auto
device: auto
max_tokens: null
batch_tokens: null
