defaults: [bert_base, _self_]
label: bert_multilingual
name: google-bert/bert-base-multilingual-cased
