_target_: domainclust.encoders.transformer.TransformerEncoder
label: gpt2
name: openai-community/gpt2
revision: null
precision: auto
device: auto
max_tokens: null
batch_tokens: null
