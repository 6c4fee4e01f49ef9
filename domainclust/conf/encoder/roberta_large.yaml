_target_: domainclust.encoders.transformer.TransformerEncoder
label: roberta_large
name: FacebookAI/roberta-large
revision: null
precision: auto
device: auto
max_tokens: null
batch_tokens: null
