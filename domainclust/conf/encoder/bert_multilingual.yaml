_target_: domainclust.encoders.transformer.TransformerEncoder
label: bert_multilingual
name: google-bert/bert-base-multilingual-cased
revision: null
precision: auto
device: auto
max_tokens: null
batch_tokens: null
