_target_: domainclust.encoders.transformer.TransformerEncoder
label: xlnet
name: xlnet/xlnet-base-cased
revision: null
precision: auto
device: auto
max_tokens: null
batch_tokens: null
