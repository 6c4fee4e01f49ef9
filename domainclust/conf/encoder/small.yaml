# One small model, and those of its layers that suit the corpus's languages.
defaults: [bert_mpnet, _self_]
label: small
name: sentence-transformers/all-MiniLM-L6-v2
partner: null
