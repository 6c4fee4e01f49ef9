"""Small data and shortcuts that many tests share."""

import bz2
import csv
import gzip
import json
import lzma
import subprocess
import sys
from pathlib import Path

import numpy as np
from backports import zstd

from domainclust.corpus.corpus import read_corpus
from domainclust.corpus.options import DataOptions
from domainclust.errors import DomainclustError
from domainclust.messages.nodes import Nodes
from domainclust.pipeline.vectors import array_vectors
from domainclust.storage.switching import WORK

ROOT = Path(__file__).parent.parent
TOPICS = {
    "cooking": ["flour", "oven", "butter", "simmer", "garlic", "dough", "pepper", "Brühe"],
    "sailing": ["mast", "harbour", "anchor", "keel", "tide", "rudder", "deck", "Küste"],
    "music": ["violin", "chord", "tempo", "melody", "choir", "octave", "drum", "Flöte"],
}
FOREIGN = ["quark", "boson", "lepton", "photon"]
PACKERS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "zst": zstd.compress}


def topic_rows(per_topic=60, seed=0):
    random = np.random.default_rng(seed)
    return [(topic, " ".join(random.choice(words, 9))) for topic, words in TOPICS.items() for _ in range(per_topic)]


def blobs(rows=600, width=40, k=3, seed=0, spread=1.0):
    random = np.random.default_rng(seed)
    labels = np.arange(rows) % k
    return (2 * random.normal(size=(k, width))[labels] + spread * random.normal(size=(rows, width))).astype(
        "f4"
    ), labels


def nodes_of(matrix, seed=0, block_rows=4096):
    return Nodes(array_vectors(matrix, block_rows=block_rows), seed)


def read(path, **options):
    """Text and label of each row."""
    corpus = read_corpus(DataOptions(path=str(path), **options), Path(path).parent / ".cache")
    return [(row.text, row.label) for row in corpus.rows()]


def write_table(path, rows, header=("label", "text"), **dialect):
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, **dialect).writerows([header, *rows])
    return path


def csv_rows(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def json_lines(path):
    return [json.loads(line) for line in Path(path).read_text(encoding="utf-8").splitlines()]


def in_new_process(code, *arguments, **options):
    return subprocess.run([sys.executable, "-c", code, *map(str, arguments)], capture_output=True, text=True, **options)


def shown(folder):
    """What a reader of the folder sees."""
    files = (file for file in folder.rglob("*") if file.is_file() and WORK not in file.parts)
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}


def missing_encoder(*_):
    raise DomainclustError("The encoder is not here.")
