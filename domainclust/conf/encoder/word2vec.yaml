_target_: domainclust.encoders.word2vec.Word2VecEncoder
label: word2vec
name: word2vec-google-news-300 # Fetched by gensim (1.7 GB) unless path is set.
path: null
whole_words: true # false splits as the first release did: at spaces only, and inside words with combining marks.
