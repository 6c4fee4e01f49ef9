"""A job's corpus and result rows: what the text tasks have in common."""

from typing import Any

import numpy as np

from domainclust.clustering.scoring import score
from domainclust.corpus.corpus import Corpus, read_corpus
from domainclust.corpus.discovery import Part
from domainclust.corpus.options import DataOptions
from domainclust.corpus.records import DatasetReader
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import PrecomputedVectors
from domainclust.errors import DomainclustError
from domainclust.pipeline.building import build
from domainclust.pipeline.fits import Fit
from domainclust.pipeline.method import Method
from domainclust.report.results import Record
from domainclust.tasks.job import Job


class _RowNumbers:
    def __init__(self, rows: int) -> None:
        self.rows = rows

    def __iter__(self) -> Any:
        return map(str, range(self.rows))


def job_corpus(job: Job, encoder: Encoder | None = None, whole: bool = False) -> Corpus:
    """``whole`` takes every row unless data.per_domain was set."""
    settings = job.config["data"]
    options = build(
        settings | {"per_domain": "all"} if whole and settings["per_domain"] == "auto" else settings, DataOptions
    )
    if options.source != "none":
        return read_corpus(options, job.cache_dir)
    if not isinstance(encoder, PrecomputedVectors):
        raise DomainclustError("data=none leaves nothing to encode. Use it with encoder=precomputed.")
    return Corpus([Part(DatasetReader(_RowNumbers(len(encoder.open())), options))], options)


def result_record(encoder_label: str, method: Method, fit: Fit, labels: np.ndarray) -> Record:
    return {
        "encoder": encoder_label,
        "sparsifier": method.sparsifier.name,
        "estimator": method.estimator.name,
        "projection": method.projection,
        "k": fit.k,
        "seed": fit.seed,
        **score(labels, fit.clusters),
        "bytes_per_sentence": round(fit.reduction.bytes_per_sentence, 4),
        "seconds": round(fit.seconds, 3),
        "log_likelihood": round(fit.likelihood, 6),
        "components": fit.mixture.means.shape[1],
    }
