# BERT tells styles apart, and MPNet topics.
defaults: [bert_base, _self_]
_target_: domainclust.encoders.joined.transformer_pair
label: bert_mpnet
name: google-bert/bert-base-uncased
partner: sentence-transformers/all-mpnet-base-v2
