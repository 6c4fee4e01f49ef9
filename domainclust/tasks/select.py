"""``task=select``: rank a pool by likeness to a seed."""

import logging
import pickle
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from domainclust.corpus.corpus import Corpus, RecordFiles
from domainclust.corpus.options import DataOptions
from domainclust.corpus.sources import open_parts
from domainclust.encoders.precomputed import PrecomputedVectors
from domainclust.errors import DomainclustError, as_counts
from domainclust.pipeline.building import build
from domainclust.pipeline.vectors import Vectors, corpus_vectors
from domainclust.progress import progress
from domainclust.report.clusters import sample_rows
from domainclust.report.results import Record
from domainclust.report.table import Table, one_line
from domainclust.selection.rankers import SAMPLE_ROWS, fit_ranker
from domainclust.selection.settings import SelectSettings
from domainclust.storage.spool import Spool
from domainclust.tasks.assignments import write_json_lines
from domainclust.tasks.inputs import job_corpus
from domainclust.tasks.job import Job

logger = logging.getLogger(__name__)


def run(job: Job) -> list[Record]:
    config = job.config
    settings, encoder = build(config["select"], SelectSettings), build(config["encoder"])
    random_seed = as_counts("Each of seeds", config["seeds"], least=0)[0]
    if isinstance(encoder, PrecomputedVectors):
        raise DomainclustError("task=select must encode the seed, which precomputed vectors cannot. Choose an encoder.")
    seed, pool = _seed_corpus(job, settings.seed), job_corpus(job, whole=True)
    if (settings.top or 0) > len(pool):
        logger.warning("The pool has only %d sentences, so all are selected.", len(pool))
    with build(config["engine"]) as engine:
        seeds, vectors = (
            corpus_vectors(each, encoder, job.cache_dir, engine, config["block_rows"]) for each in (seed, pool)
        )
        samples = _sample(seeds), _sample(vectors)
        ranker = fit_ranker(settings.method, *samples, vectors.widths, settings.standardise, random_seed)
        scores = np.concatenate(
            list(progress(vectors.map(ranker.score), "Scoring", len(vectors.blocks), "shard"))
        ).round(6)
    chosen = settings.best_first(scores)
    _write(job, pool, chosen, scores)
    ranks = np.unique(np.linspace(0, len(chosen) - 1, min(len(chosen), 6)).astype(int))
    texts = pool.take(chosen[ranks].tolist())
    rows = [[str(rank + 1), f"{scores[chosen[rank]]:.3f}", one_line(texts[chosen[rank]], 110)] for rank in ranks]
    Table(
        f"Selected {len(chosen)} of {len(pool)} sentences; from first to last", ["rank", "score", "text"], rows
    ).show()
    return []


def _seed_corpus(job: Job, path: str) -> Corpus:
    """The pool's column and encoding settings apply to the seed too, if it is a file of the same kind."""
    data = job.config["data"]
    alike = str(data["path"]).removesuffix(".gz").rpartition(".")[2] == path.removesuffix(".gz").rpartition(".")[2]
    kept = ("language", "split", *(("format", "encoding", "header", "text_column") if alike else ()))
    options = DataOptions(path=path, per_domain="all", labels=False, **{name: data[name] for name in kept})
    return Corpus(open_parts(options, job.cache_dir), options)


def _sample(vectors: Vectors) -> np.ndarray:
    return np.concatenate(list(vectors.map(partial(_take, sample_rows(vectors.rows, SAMPLE_ROWS)))))


def _take(rows: np.ndarray, vectors: np.ndarray, start: int) -> np.ndarray:
    return vectors[rows[(rows >= start) & (rows < start + len(vectors))] - start]


def _write(job: Job, pool: Corpus, chosen: np.ndarray, scores: np.ndarray) -> None:
    """The chosen rows wait in a nameless temporary file until they can be written best first."""
    wanted, waiting = np.zeros(len(pool), dtype=bool), Spool()
    wanted[chosen] = True
    part_numbers = {id(part): number for number, part in enumerate(pool.parts)}
    sentences = (entry for entry, blank in zip(pool.reread(), pool.is_blank, strict=True) if not blank)
    for (number, part, row), keep in zip(sentences, wanted, strict=True):
        if keep:
            waiting.append(pickle.dumps((number, part_numbers[id(part)], row)))
    with RecordFiles(job.folder) as files:

        def records() -> Iterator[dict[str, Any]]:
            for place, score in zip(np.argsort(np.argsort(chosen)), scores[chosen], strict=True):
                number, part_number, row = pickle.loads(waiting[place])
                files.write("selection", pool.parts[part_number], row.record)
                yield {"id": number, "text": row.text, "score": float(score)}

        write_json_lines(job.folder / "selected.jsonl", records())
