# BERT tells styles apart, and MPNet topics.
_target_: domainclust.encoders.joined.transformer_pair
label: bert_mpnet
name: google-bert/bert-base-uncased
partner: sentence-transformers/all-mpnet-base-v2
precision: auto
device: auto
max_tokens: null
batch_tokens: null
long: cut
pooling: auto
prompt: null
remote_code: false
