defaults: [bert_base, _self_]
label: bert_large
name: google-bert/bert-large-uncased
