defaults: [bert_base, _self_]
label: roberta_large
name: FacebookAI/roberta-large
