"""``task=select``: rank a pool by likeness to a seed."""

import logging
import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.arithmetic.sampling import sample_rows
from domainclust.corpus.corpus import Corpus, open_corpus
from domainclust.corpus.formats import name_parts
from domainclust.corpus.languages import corpus_languages
from domainclust.corpus.options import DataOptions
from domainclust.corpus.records import RecordFiles
from domainclust.encoders.precomputed import SuppliedVectors
from domainclust.engines.base import Engine
from domainclust.errors import DomainclustError
from domainclust.pipeline.building import build
from domainclust.pipeline.vectors import Vectors
from domainclust.progress import progress
from domainclust.report.results import ResultRow
from domainclust.report.table import Table, one_line
from domainclust.selection import shortlist
from domainclust.selection.rankers import SAMPLE_ROWS, fit_ranker
from domainclust.selection.settings import SelectSettings
from domainclust.storage.json_lines import write_json_lines
from domainclust.storage.places import place
from domainclust.storage.spool import Spool
from domainclust.tasks.encoder_choice import with_fitting_encoder
from domainclust.tasks.forecast import announce_duration
from domainclust.tasks.job import Job, corpus_of

logger = logging.getLogger(__name__)
_HINT = "With select.top or select.share, only a sample and a shortlist are encoded."


@dataclass(frozen=True)
class Selection:
    """The chosen sentences, best first."""

    job: Job
    pool: Corpus
    places: np.ndarray  # Among the pool's sentences.
    scores: np.ndarray
    clusters: np.ndarray | None = None  # Only from balancing.
    results: tuple[ResultRow, ...] = ()

    @property
    def ids(self) -> np.ndarray:
        """The rows' numbers in the input."""
        return self.pool.ids[self.places]

    @property
    def texts(self) -> list[str]:
        return self._texts_at(self.places)

    def write(self, folder: str | Path) -> None:
        """The chosen rows wait in a nameless temporary file until they can be written best first."""
        pool, folder = self.pool, place(folder)
        wanted, waiting = np.zeros(len(pool), dtype=bool), Spool()
        wanted[self.places] = True
        part_numbers = {id(part): number for number, part in enumerate(pool.parts)}
        sentences = (entry for entry in pool.reread() if entry[-1].text.strip())
        for (number, part, row), keep in zip(sentences, wanted, strict=True):
            if keep:
                waiting.append(pickle.dumps((number, part_numbers[id(part)], row)))
        with RecordFiles(folder) as files:

            def records() -> Iterator[dict[str, Any]]:
                for rank, index in enumerate(np.argsort(np.argsort(self.places))):
                    number, part_number, row = pickle.loads(waiting[index])
                    files.write("selection", pool.parts[part_number], row.record)
                    record = {"id": number, "text": row.text, "score": float(self.scores[rank])}
                    yield record if self.clusters is None else record | {"cluster": int(self.clusters[rank])}

            write_json_lines(folder / "selected.jsonl", records())

    def tables(self) -> list[Table]:
        count = len(self.places)
        ranks = np.unique(np.linspace(0, count - 1, min(count, 6)).astype(int))
        shown = zip(ranks, self._texts_at(self.places[ranks]), strict=True)
        rows = [[str(rank + 1), f"{self.scores[rank]:.3f}", one_line(text, 110)] for rank, text in shown]
        title = f"Selected {count} of {len(self.pool)} sentences; from first to last"
        return [Table(title, ["rank", "score", "text"], rows)]

    def _texts_at(self, places: np.ndarray) -> list[str]:
        texts = self.pool.take(places.tolist())
        return [texts[each] for each in places]


def run(job: Job, seed_texts: Iterable[Any] | None = None) -> Selection:
    """``seed_texts`` take the place of the file in the settings."""
    config = job.config
    settings, encoder = build(config["select"], SelectSettings), job.encoder()
    if settings.seed is None and seed_texts is None:
        raise DomainclustError("task=select needs select.seed=FILE, some sentences of the domain that you want.")
    if isinstance(encoder, SuppliedVectors):
        raise DomainclustError("task=select must encode the seed, which precomputed vectors cannot. Choose an encoder.")
    seed = _seed_corpus(job, settings.seed) if seed_texts is None else corpus_of(seed_texts)
    pool = job.corpus(whole=True)
    if not len(seed) or not len(pool):
        raise DomainclustError("The seed and the pool must each hold some text.")
    if (settings.top or 0) > len(pool):
        logger.warning("The pool has only %d sentences, so all are selected.", len(pool))
    job = with_fitting_encoder(job, corpus_languages(pool))
    with job.engine() as engine:
        scores = _scores(job, settings, seed, pool, engine)
    places = settings.best_first(scores)
    return Selection(job, pool, places, scores[places])


def _scores(job: Job, settings: SelectSettings, seed: Corpus, pool: Corpus, engine: Engine) -> np.ndarray:
    """-inf for the rows that a student left off its shortlist."""
    encoder, random_seed = job.encoder(), job.seed
    wanted = settings.wanted(len(pool))
    sample_size, length = shortlist.plan(len(pool), wanted, job.fast)
    announce_duration(pool, sample_size + length, encoder, engine, job.cache_dir, _HINT)

    def vectors_at(places: np.ndarray) -> Vectors:
        return job.vectors(corpus_of(list(pool.take(places).values())) if length else pool, encoder, engine)

    first = sample_rows(len(pool), sample_size)
    seeds, vectors = job.vectors(seed, encoder, engine), vectors_at(first)
    samples = _sample(seeds), _sample(vectors)
    ranker = fit_ranker(settings.method, *samples, vectors.widths, settings.standardise, random_seed)

    def scored(own: Vectors) -> np.ndarray:
        return np.concatenate(list(progress(own.map(ranker.score), "Scoring", len(own.blocks), "shard"))).round(6)

    scores = np.full(len(pool), -np.inf)
    scores[first] = scored(vectors)
    if wanted is None or not length:
        return scores
    logger.info("A student shortlists %d of the %d sentences. fast.recheck=1 encodes them all.", length, len(pool))
    return shortlist.shortlisted_scores(pool, scores, wanted, length, lambda places: scored(vectors_at(places)), engine)


def _seed_corpus(job: Job, path: str) -> Corpus:
    """The pool's column and encoding settings apply to the seed too, if it is a file of the same kind."""
    data = job.config["data"]
    alike = name_parts(Path(str(data["path"])))[1] == name_parts(Path(path))[1]
    kept = ("language", "split", *(("format", "encoding", "header", "text_column", "unit") if alike else ()))
    options = DataOptions(path=path, per_domain="all", labels=False, **{name: data[name] for name in kept})
    return open_corpus(options, job.cache_dir)


def _sample(vectors: Vectors) -> np.ndarray:
    return np.concatenate(list(vectors.map(partial(_take, sample_rows(vectors.rows, SAMPLE_ROWS)))))


def _take(rows: np.ndarray, vectors: np.ndarray, start: int) -> np.ndarray:
    return vectors[rows[(rows >= start) & (rows < start + len(vectors))] - start]
