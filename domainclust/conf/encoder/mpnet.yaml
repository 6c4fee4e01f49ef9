defaults: [bert_base, _self_]
label: mpnet
name: sentence-transformers/all-mpnet-base-v2
