# The other transformers start from these settings.
_target_: domainclust.encoders.transformer.TransformerEncoder
label: bert_base
name: google-bert/bert-base-uncased
revision: null
layers: null # Such as [1,3,6], as views from one pass. null: the last.
precision: auto
device: auto
max_tokens: null
batch_tokens: null
long: cut
pooling: auto
prompt: null
remote_code: false
