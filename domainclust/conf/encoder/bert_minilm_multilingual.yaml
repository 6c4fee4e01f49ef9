# Style and topic outside English.
_target_: domainclust.encoders.joined.transformer_pair
label: bert_minilm_multilingual
name: google-bert/bert-base-multilingual-cased
partner: sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2
precision: auto
device: auto
max_tokens: null
batch_tokens: null
long: cut
pooling: auto
prompt: null
remote_code: false
