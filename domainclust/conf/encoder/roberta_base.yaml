_target_: domainclust.encoders.transformer.TransformerEncoder
label: roberta_base
name: FacebookAI/roberta-base
revision: null
precision: auto
device: auto
max_tokens: null
batch_tokens: null
