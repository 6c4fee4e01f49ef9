_target_: domainclust.encoders.transformer.TransformerEncoder
label: bert_base
name: google-bert/bert-base-uncased
revision: null
precision: auto
device: auto
max_tokens: null
batch_tokens: null
