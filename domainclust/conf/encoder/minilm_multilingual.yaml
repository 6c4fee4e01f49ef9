defaults: [bert_base, _self_]
label: minilm_multilingual
name: sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2
