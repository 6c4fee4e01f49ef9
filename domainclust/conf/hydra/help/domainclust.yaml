app_name: domainclust
header: ""
footer: ""
template: |
  domainclust finds the domains in a text corpus.

  Usage: domainclust PATH [key=value ...]
         domainclust [-m] [key=value ...]

    domainclust corpus.txt                                     what is in my corpus? Short for
                                                               data.path=corpus.txt experiment=standard k=auto
    domainclust corpus.txt experiment=best                     the same with two large encoders, ten times slower
    domainclust corpus.txt k=20 split=true                     20 clusters, each written to a file
    domainclust corpus.txt guide.topics=topics.txt             the topics that you know, and the rest
    domainclust corpus.txt guide.ask=50                        50 questions; guide.answers=FILE takes them back
    domainclust huge.txt experiment=fast                       millions of lines: encode only a sample
    domainclust table.csv export=true                          the same table, with each row's cluster
    domainclust RUN/config.yaml                                repeat a run
    domainclust task=predict model=RUN/model data.path=new.txt assign new text
    domainclust task=update model=RUN/model data.path=new.txt  learn from it, and keep the numbers
    domainclust task=edit model=RUN/model edit.file=edits.yaml change clusters, and move rows
    domainclust task=balance model=RUN/model data.path=pool.en balance.size=1000
    domainclust task=select data.path=pool.en select.seed=mine.txt select.top=1000
    domainclust task=send data.path=corpus.txt                 one small file, without the text, from each site
    domainclust task=gather data.path=FOLDER                   one model from all those files
    domainclust                                                the bundled sample, by the paper's method
    domainclust experiment=frugal budget_bytes=50 k=5          cluster from 50 bytes a sentence
    domainclust -m encoder=bert_base,gpt2 estimator=sample,pairwise k=5
    domainclust task=tables data=multidomain                   the paper's Tables 1-3
    domainclust task=simulate                                  the paper's simulation study

  Groups, chosen with group=option:

  $APP_CONFIG_GROUPS
  Settings, changed with key=value. Put an option before --help to see its own, as in task=select --help.

  $CONFIG
