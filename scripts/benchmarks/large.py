"""Large corpora: whole commands from a cold cache, start-up included. Needs `make peers` and an idle machine.

Copies of the corpus's lines, each with its copy's number, make the millions. What would take hours is timed on fewer
lines and scaled, and the table says so.
"""

import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from itertools import count, islice
from pathlib import Path

import numpy as np

from domainclust.corpus.corpus import open_corpus
from domainclust.corpus.options import DataOptions
from domainclust.rendering.table import Table
from domainclust.storage.spreadsheet import write_csv
from scripts.benchmarks.timing import hardware, timed_command, timed_process
from scripts.common import CACHE, parser, publish

MILLION = 10**6
PAIRS = 3
SCALED_ROWS = 3000
SEED_ROWS, TOP = 200, 1800
OPENING = """
import os, sys
os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"
with open(sys.argv[1], encoding="utf-8") as file:
    texts = [line.strip() for line in file]
"""
PEERS = {
    "BERTopic": "from bertopic import BERTopic; BERTopic().fit_transform(texts)",
    "EVoC": "from evoc import EVoC; from sentence_transformers import SentenceTransformer as Model; "
    "EVoC().fit_predict(Model('sentence-transformers/all-MiniLM-L6-v2').encode(texts))",
}


class Bench:
    def __init__(self, path: str, folder: Path) -> None:
        self.path, self.folder, self.corpus = path, folder, open_corpus(DataOptions(path=path), CACHE)
        self.texts = [" ".join(text.split()) for text in self.corpus.sentences()]
        self.rows: list[list[str]] = []

    def lines(self, rows: int) -> Path:
        def distinct() -> Iterator[str]:
            for copy in count():
                order = np.random.default_rng(copy).permutation(len(self.texts)).tolist()
                yield from (f"{self.texts[place]} {copy}\n" for place in order)

        with (self.folder / f"{rows}.txt").open("w", encoding="utf-8") as file:
            file.writelines(islice(distinct(), rows))
        return Path(file.name)

    def command(self, *settings: object) -> tuple[float, float]:
        """A model that it writes is kept as ``model``."""
        with tempfile.TemporaryDirectory(dir=self.folder) as own:
            found = timed_command(*settings, f"cache_dir={own}/cache", f"output_dir={own}/run")
            if Path(own, "run/model").exists():
                shutil.copytree(Path(own, "run/model"), self.folder / "model", dirs_exist_ok=True)
        print(*settings, f"{found[0]:.1f} s, {found[1]:.0f} MB", file=sys.stderr, flush=True)
        return found

    def compare(self, work: str, ours: tuple[float, float], against: str, theirs: float) -> None:
        seconds, megabytes = ours
        self.rows.append(
            [work, against, f"{theirs / seconds:.2f}", f"{seconds:.1f} / {theirs:.1f}", f"{megabytes:.0f}"]
        )


def extended(times: dict[int, float], rows: int) -> float:
    slope, start = np.polyfit(list(times), list(times.values()), 1)
    if slope <= 0:
        raise SystemExit(f"More lines took less time: {times}. Run it again on an idle machine.")
    return float(start + slope * rows)


def peer_seconds(name: str, path: Path) -> float:
    seconds, megabytes = timed_process(sys.executable, "-c", OPENING + PEERS[name], path)
    print(name, path, f"{seconds:.1f} s, {megabytes:.0f} MB", file=sys.stderr, flush=True)
    return seconds


def clustering(bench: Bench) -> None:
    path = bench.lines(10_000)
    peer_seconds("BERTopic", path)  # UMAP compiles and stores its code in a first run of this size.
    bench.command(bench.lines(SEED_ROWS))
    pairs = [(bench.command(path), peer_seconds("BERTopic", path)) for _ in range(PAIRS)]
    standard, theirs = sorted(pairs, key=lambda pair: pair[1] / pair[0][0])[PAIRS // 2]
    bench.compare("10,000 lines, domainclust PATH", standard, f"BERTopic, the median of {PAIRS} pairs of runs", theirs)


def beside_evoc(bench: Bench) -> None:
    peer_seconds("EVoC", path := bench.lines(10_000))
    bench.compare("10,000 lines, domainclust PATH", bench.command(path), "EVoC", peer_seconds("EVoC", path))


def a_million(bench: Bench) -> None:
    fast = bench.command(bench.lines(MILLION), "experiment=fast")
    standard = bench.command(bench.lines(10_000))[0]
    bench.compare("A million lines, experiment=fast", fast, "experiment=standard, scaled from 10,000", standard * 100)


def steering(bench: Bench) -> None:
    """The answers are the corpus's labels."""
    rows, cache = np.random.default_rng(0).permutation(len(bench.texts))[:10_000], bench.folder / "kept"
    (corpus := bench.folder / "steered.txt").write_text("".join(f"{bench.texts[row]}\n" for row in rows), "utf-8")
    cold = timed_command(corpus, f"cache_dir={cache}", f"output_dir={cache}/first")
    write_csv(answers := bench.folder / "answers.csv", ["id", "answer"], enumerate(bench.corpus.labels[rows[:100]]))
    settings = f"guide.answers={answers}", "guide.ask=50", f"cache_dir={cache}", f"output_dir={cache}/second"
    bench.compare("A round of 100 answers, cached", timed_command(corpus, *settings), "The cold command", cold[0])


def predicting(bench: Bench) -> None:
    if not (bench.folder / "model").exists():
        bench.command(bench.lines(MILLION), "experiment=fast")

    def predict(rows: int, recheck: int) -> tuple[float, float]:
        settings = f"model={bench.folder / 'model'}", f"data.path={bench.lines(rows)}", f"fast.recheck={recheck}"
        return bench.command("task=predict", *settings)

    full, many = {rows: predict(rows, 1)[0] for rows in (10, SCALED_ROWS)}, predict(MILLION, 0)
    bench.compare("Ten lines, the student alone", predict(10, 0), "The full model", full[10])
    against = f"The full model, extended from {SCALED_ROWS:,}"
    bench.compare("A million lines, the student alone", many, against, extended(full, MILLION))
    bench.compare("Ten million lines", predict(10 * MILLION, 0), "Ten times one million", 10 * many[0])


def selecting(bench: Bench) -> None:
    """The seed is the first lines of the smallest label."""
    sizes = np.bincount(bench.corpus.labels)
    own = np.flatnonzero(bench.corpus.labels == np.flatnonzero(sizes == sizes.min())[0])[:SEED_ROWS]
    (seed := bench.folder / "seed.txt").write_text("\n".join(bench.texts[place] for place in own), encoding="utf-8")
    settings = "task=select", f"select.seed={seed}", f"select.top={TOP}"
    theirs = {rows: bench.command(*settings, f"data.path={bench.lines(rows)}")[0] for rows in (SEED_ROWS, SCALED_ROWS)}
    ours, rows = bench.command(*settings, f"data.path={bench.path}"), len(bench.texts)
    against = f"Scoring every row, extended from {SCALED_ROWS:,}"
    bench.compare(f"Selecting {TOP:,} of {rows:,} lines", ours, against, extended(theirs, rows))


SECTIONS: dict[str, Callable[[Bench], None]] = {
    "cluster": clustering,
    "evoc": beside_evoc,
    "million": a_million,
    "steer": steering,
    "predict": predicting,
    "select": selecting,
}

if __name__ == "__main__":
    arguments = parser(__doc__, corpus=False)
    arguments.add_argument("corpus", help="a labelled corpus of some tens of thousands of lines")
    arguments.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    options = arguments.parse_args()
    header = ["work", "against", "times faster", "seconds", "our peak MB"]
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.corpus, Path(scratch))
        for name in options.only:
            SECTIONS[name](bench)
            publish(Table("Large corpora", header, bench.rows, [hardware()]), options.output, "large")
