"""``task=predict``: assign new text with a saved model."""

import logging
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.clustering.scoring import purity
from domainclust.corpus.corpus import Corpus
from domainclust.encoders.base import Encoder
from domainclust.encoders.joined import JoinedEncoder, parts_of
from domainclust.encoders.precomputed import PrecomputedVectors
from domainclust.encoders.transformer import TransformerEncoder
from domainclust.errors import DomainclustError
from domainclust.pipeline.model import Model, Verdicts
from domainclust.progress import progress
from domainclust.report.results import ResultRow
from domainclust.report.table import Table
from domainclust.tasks.assignments import write_assignments, write_split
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
    results: tuple[ResultRow, ...] = ()

    def write(self, folder: Path) -> None:
        found = self.verdicts
        columns = {"cluster": found.clusters, "probability": found.probabilities.round(6), "outlier": found.outliers}
        write_assignments(folder, self.corpus, columns | ({"levels": found.paths} if self.model.levels else {}))
        if self.job.config["split"]:
            write_split(folder, self.corpus, found.clusters)

    def tables(self) -> list[Table]:
        corpus, clusters, outliers = self.corpus, self.verdicts.clusters, self.verdicts.outliers
        rows = [
            [str(number), str((clusters == number).sum()), str(outliers[clusters == number].sum()), ", ".join(words)]
            for number, words in enumerate(self.model.keywords)
        ]
        notes = [f"{outliers.sum()} of {len(corpus)} sentences fit no cluster well, and are marked as outliers."]
        if corpus.label_names:
            notes.append(f"Purity: {purity(corpus.labels, clusters):.1f}")
        return [Table("Sentences by cluster", ["cluster", "sentences", "outliers", "keywords"], rows, notes)]


def run(job: Job, model: Model | None = None, keep_posterior: bool = False) -> Prediction:
    """``model`` takes the place of the folder in the settings."""
    if model is None:
        if job.config["model"] is None:
            raise DomainclustError("task=predict needs model=DIR, the model folder that a run wrote.")
        model = Model.load(Path(job.config["model"]))
    encoder = _encoder_for(model, job)
    corpus = job.corpus(encoder, whole=True)
    if not len(corpus):
        levels = len(model.levels.parents) + 1 if model.levels else 1
        paths, posterior = np.zeros((0, levels), np.int32), np.zeros((0, len(model.keywords)))
        return Prediction(job, corpus, model, Verdicts(paths[:, 0], np.zeros(0), np.zeros(0, bool), posterior, paths))
    with job.engine() as engine:
        vectors = job.vectors(corpus, encoder, engine)
        shards = vectors.map(partial(model.verdicts, keep_posterior=keep_posterior))
        columns = zip(*progress(shards, "Assigning", len(vectors.blocks), "shard"), strict=True)
        return Prediction(job, corpus, model, Verdicts(*map(np.concatenate, columns)))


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
