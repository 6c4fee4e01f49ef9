# bert_mpnet for English, bert_minilm_multilingual for one other language, and minilm_multilingual for a mix.
defaults: [bert_mpnet, _self_]
label: auto
