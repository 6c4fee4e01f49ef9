"""Tables 1-3 of the paper. Arguments are passed on: data.path=DIR, tables.encoders=[bert_base,gpt2], ..."""

import sys

from domainclust.cli.main import main

if __name__ == "__main__":
    source = [] if any(argument.startswith("data=") for argument in sys.argv) else ["data=multidomain"]
    sys.exit(main(["task=tables", *source, *sys.argv[1:]]))
