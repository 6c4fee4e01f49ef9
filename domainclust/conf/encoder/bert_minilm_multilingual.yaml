# Style and topic outside English.
defaults: [bert_mpnet, _self_]
label: bert_minilm_multilingual
name: google-bert/bert-base-multilingual-cased
partner: sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2
