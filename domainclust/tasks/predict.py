"""``task=predict``: assign new text with a saved model."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.clustering.edits import DROPPED
from domainclust.clustering.scoring import purity
from domainclust.corpus.corpus import Corpus
from domainclust.encoders.base import Encoder
from domainclust.encoders.joined import JoinedEncoder, parts_of
from domainclust.encoders.precomputed import PrecomputedVectors
from domainclust.encoders.transformer import TransformerEncoder
from domainclust.errors import DomainclustError
from domainclust.pipeline.model import Model, Verdicts
from domainclust.progress import progress
from domainclust.report.clusters import write_clusters
from domainclust.report.results import ResultRow
from domainclust.report.table import Table
from domainclust.storage.spool import RowBlocks
from domainclust.tasks.assignments import write_rows
from domainclust.tasks.job import Job

logger = logging.getLogger(__name__)
_HOW_IT_RUNS = {"device", "precision", "batch_tokens", "remote_code"}
_WHAT_IT_GIVES = {"max_tokens", "long", "pooling", "prompt"}


@dataclass(frozen=True)
class Prediction:
    job: Job
    corpus: Corpus
    model: Model
    verdicts: Verdicts
    scores: RowBlocks  # Empty unless they were asked for.
    results: tuple[ResultRow, ...] = ()

    def write(self, folder: Path) -> None:
        found = self.verdicts
        write_rows(folder, self.job, self.corpus, self.model, found.paths, found.probabilities, found.outliers)
        write_clusters(folder, cluster_records(self.model, found.clusters))

    def tables(self) -> list[Table]:
        corpus, clusters, outliers = self.corpus, self.verdicts.clusters, self.verdicts.outliers
        rows = []
        for each in cluster_records(self.model, clusters):
            counts = each["cluster"], each["size"], outliers[clusters == each["cluster"]].sum()
            rows.append([*map(str, counts), each["name"], ", ".join(each["keywords"])])
        notes = [f"{outliers.sum()} of {len(corpus)} sentences fit no cluster well, and are marked as outliers."]
        if self.model.drops:
            notes.append(f"{(clusters == DROPPED).sum()} belong to dropped clusters, and are marked as dropped.")
        if corpus.label_names:
            notes.append(f"Purity: {purity(corpus.labels, clusters + 1):.1f}")
        return [Table("Sentences by cluster", ["cluster", "sentences", "outliers", "name", "keywords"], rows, notes)]


def run(job: Job, model: Model | None = None, keep_posterior: bool = False, keep_scores: bool = False) -> Prediction:
    """``model`` takes the place of the folder in the settings."""
    model = model or job.model()
    encoder, scores = _encoder_for(model, job), RowBlocks([])
    corpus = job.corpus(encoder, whole=True)
    if not len(corpus):
        paths, posterior = np.zeros((0, len(model.counts)), np.int32), np.zeros((0, len(model.weights)))
        return Prediction(
            job, corpus, model, Verdicts(paths[:, 0], np.zeros(0), np.zeros(0, bool), paths, posterior), scores
        )
    with job.engine() as engine:
        vectors, verdicts = job.vectors(corpus, encoder, engine), []
        shards = vectors.map(partial(_judge, model, keep_posterior, keep_scores))
        for own_verdicts, own_scores in progress(shards, "Assigning", len(vectors.blocks), "shard"):
            verdicts.append(own_verdicts)
            if own_scores is not None:
                scores.append(own_scores)
    return Prediction(job, corpus, model, Verdicts(*map(np.concatenate, zip(*verdicts, strict=True))), scores)


def cluster_records(model: Model, clusters: np.ndarray | None = None) -> list[dict[str, Any]]:
    """The entries of clusters.json, as far as the model knows them. Without ``clusters``, no size is known."""
    sizes = None if clusters is None else np.bincount(clusters + 1, minlength=len(model.weights) + 1)[1:]
    shares = model.weights if clusters is None or sizes is None else sizes / max(len(clusters), 1)
    return [
        {
            "cluster": number,
            "name": model.names[number],
            "size": None if sizes is None else int(sizes[number]),
            "keywords": list(model.keywords[number]),
            "share": round(float(shares[number]), 6),
        }
        for number in model.numbers
    ]


def _judge(
    model: Model, keep_posterior: bool, keep_scores: bool, vectors: np.ndarray, start: int
) -> tuple[Verdicts, np.ndarray | None]:
    scores = model.scores(vectors, start)
    return model.verdicts(scores, keep_posterior), scores if keep_scores else None


def _encoder_for(model: Model, job: Job) -> Encoder:
    """The model's own, unless the user names one that can stand for it."""
    if job.given_encoder is not None:
        return job.given_encoder
    if model.encoder is None or isinstance(model.encoder, PrecomputedVectors):
        if not job.encoder_was_typed:
            raise DomainclustError(
                "This model was fitted on supplied vectors. Pass new ones: encoder=precomputed encoder.path=X.npy."
            )
        return job.encoder()
    settings = {key.removeprefix("encoder.") for key in job.typed if key.split(".")[0] == "encoder"}
    if settings <= _HOW_IT_RUNS:
        if model.encoder.fingerprint() != model.fingerprint:
            logger.warning(
                "The encoder's files were changed or copied since the fit. Other weights give wrong clusters."
            )
        return _with_settings(model.encoder, {name: job.config["encoder"][name] for name in settings})
    typed = job.encoder()
    own, given = _names(model.encoder), _names(typed)
    moved = any(Path(name).is_absolute() and not Path(name).exists() for name in own)
    if given != own and not moved and not isinstance(typed, PrecomputedVectors):
        raise DomainclustError(
            f"The model was fitted with {' and '.join(own)}, not {' and '.join(given)}. Leave out the encoder settings."
        )
    return with_recorded_settings(typed, model, typed_settings=settings)


def with_recorded_settings(encoder: Encoder, model: Model, typed_settings: Collection[str] = ()) -> Encoder:
    """An encoder that stands in for the model's own must treat text as that one did."""
    own = parts_of(model.encoder)[0] if model.encoder else None
    kept = [name for name in _WHAT_IT_GIVES if name not in typed_settings and hasattr(own, name)]
    return _with_settings(encoder, {name: getattr(own, name) for name in kept})


def _with_settings(encoder: Encoder, settings: dict[str, Any]) -> Encoder:
    if isinstance(encoder, JoinedEncoder):
        return JoinedEncoder(tuple(_with_settings(part, settings) for part in encoder.parts))
    return replace(encoder, **settings) if isinstance(encoder, TransformerEncoder) else encoder


def _names(encoder: Encoder) -> list[str]:
    return [str(getattr(part, "path", None) or getattr(part, "name", "")) for part in parts_of(encoder)]
