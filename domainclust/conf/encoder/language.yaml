# Clusters by language. With k=auto, each language of the corpus gets one.
_target_: domainclust.encoders.language.LanguageEncoder
label: language
languages: [] # Codes such as [en,de]. Empty: those that the corpus shows.
