app_name: domainclust
header: ""
footer: ""
template: |
  domainclust finds the domains and topics in a text corpus.

  Usage: domainclust PATH [key=value ...]

  Find what is in a file, folder or archive:
    domainclust corpus.txt task=serve           and correct it in your browser
    domainclust corpus.txt output_dir=run       only files, with run/report.html
    domainclust corpus.txt k=20                 20 topics; otherwise it chooses
    domainclust huge.txt experiment=fast        millions of lines
    domainclust corpus.txt experiment=best      two large encoders, far slower
    domainclust run/config.yaml                 repeat a run

  Settings that are often wanted:
    data.text_column=body     the column that holds the text
    data.time_column=date     what is rising, and trends.csv
    data.group_column=region  how groups differ, and findings.xlsx
    guide.topics=topics.txt   the topics that you know
    guide.ask=50              questions to answer in a spreadsheet
    export=true               your own table, with each row's topic
    split=true                a file for each topic
    names.url=URL names.model=NAME        names from a language model
    guide.url=URL guide.model=NAME        it answers the guide.ask questions
    encoder.url=URL encoder.name=NAME     vectors from a server

  With an earlier run, as in task=predict run=DIR data.path=new.txt:
    task=serve                go on in the browser
    task=predict              assign new text
    task=update               learn from it, and keep the topics' numbers
    task=edit                 add edit.file, guide.answers or guide.check
    task=balance              draw balance.size rows evenly from the topics

  Other tasks:
    task=select               rank data.path by its likeness to select.seed
    task=send, task=gather    one model from sites that keep their text
    task=tables, task=simulate    the paper's tables and its simulation study
    domainclust -m encoder=bert_base,gpt2 estimator=sample,pairwise k=5
                              compare the paper's methods on the bundled sample

  To see every setting with its value, add --cfg job to any command, as in
  domainclust task=select --cfg job. docs/options.md explains them all.
