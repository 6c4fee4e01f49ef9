# bert_mpnet for English, bert_minilm_multilingual for one other language, and minilm_multilingual for a mix.
_target_: domainclust.encoders.joined.transformer_pair
label: auto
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
