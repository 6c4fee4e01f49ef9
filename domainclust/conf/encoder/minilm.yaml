defaults: [bert_base, _self_]
label: minilm
name: sentence-transformers/all-MiniLM-L6-v2
