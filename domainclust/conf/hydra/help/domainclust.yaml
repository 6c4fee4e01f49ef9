app_name: domainclust
header: ""
footer: ""
template: |
  domainclust compares encoders and covariance estimators by how well they cluster
  text into domains. It also finds the topics in a corpus of your own.

  Compare methods, on the bundled sample or on data.path=CORPUS:
    domainclust -m encoder=bert_base,gpt2 estimator=sample,factor k=5
    domainclust task=compare data.path=FOLDER   one table from all runs in it
    domainclust task=tables data=multidomain    the paper's Tables 1-3
    domainclust task=simulate                   its simulation study
    seeds=[0,1,2]             a fit for each; the table gives their median
    sparsifier.keep=0.5       the share of each vector that a node sends
    pca.components=50         how many components are clustered
    projection=received       cluster only what was sent; or original
    estimator=my_module.Mine  a class of your own; also sparsifier and encoder

  Find the topics in a file, folder or archive. A bare path has its own method:
    domainclust-app                             choose the file in your browser
    domainclust corpus.txt task=serve           and correct them in your browser
    domainclust corpus.txt output_dir=run       only files, with run/report.html
    k=20                      20 topics; otherwise it chooses
    experiment=fast           for millions of lines; best is two large encoders
    data.text_column=body     the column that holds the text
    data.questions=[A,B]      columns that are each an open question
    data.time_column=date     what is rising, and trends.csv
    data.group_column=region  how groups differ, and findings.xlsx
    guide.topics=topics.txt   the topics that you know
    guide.ask=50              questions to answer in a spreadsheet
    export=true, split=true   your table with each row's topic; a file a topic
    privacy.columns=[A,B]     your columns that the report may show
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
    domainclust DIR/config.yaml    repeat a run; multirun.yaml, a sweep

  To see every setting with its value, add --cfg job to any command, as in
  domainclust task=select --cfg job. docs/options.md explains them all.
