"""Seconds to open a run and to decide on it, as the median and the slowest of several. The corpus needs labels."""

import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median

from domainclust import DomainClusterer
from domainclust.corpus.corpus import read_corpus
from domainclust.corpus.options import DataOptions
from domainclust.rendering.table import Table
from scripts.benchmarks.timing import hardware
from scripts.common import CACHE, parser, publish

REPEATS = 7
SECONDS: dict[str, list[float]] = defaultdict(list)


@contextmanager
def timed(step: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    SECONDS[step].append(time.perf_counter() - began)


def time_edits(clusterer: DomainClusterer) -> None:
    """Each is timed until the names and the rows' clusters are there to read."""
    for repeat in range(REPEATS):
        numbers = [number for number, name in enumerate(clusterer.names_) if name]
        first, second, third = (numbers[(repeat + offset) % len(numbers)] for offset in range(3))
        edits = {"rename": (first, f"Name {repeat}"), "merge": (first, second), "drop": (third,)}
        for edit, arguments in edits.items():
            with timed(edit):
                _ = getattr(clusterer, edit)(*arguments).labels_, clusterer.names_
        for _edit in edits:
            with timed("undo"):
                _ = clusterer.undo().labels_, clusterer.names_


def time_answers(clusterer: DomainClusterer, labels: list[str]) -> None:
    for known in (100, 300):
        clusterer.answer({question["id"]: labels[question["id"]] for question in clusterer.ask(known // 2)})
        clusterer.answer({question["id"]: labels[question["id"]] for question in clusterer.ask(50)})
        questions = clusterer.ask(20)
        for _ in range(REPEATS):
            row = questions[0]["id"]
            with timed(f"an answer, its refit and 20 questions, after {known} answers"):
                questions = clusterer.answer({row: labels[row]}).ask(20)


def time_several(clusterer: DomainClusterer, labels: list[str]) -> None:
    clusterer.answer(several=True)
    for repeat, question in enumerate(clusterer.ask(REPEATS + 1)):
        with timed(
            "an answer and its refit, with several topics a row" if repeat else "the first, which encodes clauses"
        ):
            _ = clusterer.answer({question["id"]: [labels[question["id"]]]}).topics_


if __name__ == "__main__":
    arguments = parser(__doc__, corpus=False)
    arguments.add_argument("corpus")
    arguments.add_argument("--rows", type=int, default=10_000)
    options = arguments.parse_args()
    rows = list(read_corpus(DataOptions(path=options.corpus), CACHE).rows())[: options.rows]
    with tempfile.TemporaryDirectory() as folder:
        DomainClusterer().fit([row.text for row in rows]).report(folder)
        for _ in range(REPEATS):
            with timed("open"):
                clusterer = DomainClusterer.open(folder)
                _labels = clusterer.labels_, clusterer.names_
        time_edits(clusterer)
        time_answers(clusterer, [str(row.label) for row in rows])
        for _ in range(REPEATS):
            with timed("open, with all those decisions to replay"):
                _labels = (clusterer := DomainClusterer.open(folder)).labels_, clusterer.names_
        time_several(clusterer, [str(row.label) for row in rows])
    table = [[step, f"{median(seconds):.2f}", f"{max(seconds):.2f}"] for step, seconds in SECONDS.items()]
    title = f"Seconds on {len(rows):,} rows"
    publish(Table(title, ["step", "median", "slowest"], table, [hardware()]), options.output, "decisions")
