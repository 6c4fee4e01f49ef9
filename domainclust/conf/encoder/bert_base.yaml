# The other transformers start from these settings.
_target_: domainclust.encoders.transformer.TransformerEncoder
label: bert_base
name: google-bert/bert-base-uncased
revision: null
precision: auto
device: auto
max_tokens: null
batch_tokens: null
long: cut
pooling: auto
prompt: null
remote_code: false
