defaults: [bert_base, _self_]
label: distilbert
name: distilbert/distilbert-base-uncased
