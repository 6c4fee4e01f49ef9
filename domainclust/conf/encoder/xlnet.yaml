defaults: [bert_base, _self_]
label: xlnet
name: xlnet/xlnet-base-cased
