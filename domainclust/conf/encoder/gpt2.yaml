defaults: [bert_base, _self_]
label: gpt2
name: openai-community/gpt2
