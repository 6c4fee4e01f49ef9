# The bundled, model-written sample, or whatever data.path names. The other options start from these settings.
source: sample
path: null # A file, folder, archive or glob, or - for standard input.
unit: line # Or file: each file is one text. Or sentence: each sentence of each row.
clean: false # true: leave out markup and boilerplate before encoding.
roles: null # The turns of a conversation to read, such as [user,assistant]. null: the user's.
split: dev # Of the paper's corpus. Any other folder is read whole, unless you set this.
language: en
per_domain: auto # A count, all, or auto: 2,000 for the paper's corpus, and all otherwise.
seed: 0 # For per_domain.
format: auto # Or text, csv, tsv, jsonl, json, parquet, xlsx, tmx.
sheet: null # Of a workbook: a name, or a number from 1.
encoding: null # null: detect it.
header: true
text_column: null # A name, or a number from 1. Several, as [title,body], are joined.
questions: null # Columns that are each an open question, as [A,B]. Each answer is a row.
question_column: null # A column that says which question each row answers.
label_column: null
time_column: null # A column of dates, for trends.csv.
group_column: null # A column such as a region, for groups.csv. Trends then allow for its mix.
vector_column: null # A column that holds each row's vector, so that nothing is encoded.
labels: true # false: ignore any labels.
