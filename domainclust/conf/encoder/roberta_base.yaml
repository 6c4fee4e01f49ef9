defaults: [bert_base, _self_]
label: roberta_base
name: FacebookAI/roberta-base
