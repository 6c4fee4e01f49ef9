_target_: domainclust.encoders.transformer.TransformerEncoder
label: bert_large
name: google-bert/bert-large-uncased
revision: null
precision: auto
device: auto
max_tokens: null
batch_tokens: null
