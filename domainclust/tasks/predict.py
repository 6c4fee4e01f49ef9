"""``task=predict``: assign new text with a saved model."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from domainclust.clustering.scoring import purity
from domainclust.corpus.corpus import Corpus
from domainclust.encoders.base import Encoder
from domainclust.encoders.joined import parts_of
from domainclust.encoders.precomputed import PrecomputedVectors
from domainclust.errors import DomainclustError
from domainclust.pipeline.model import Model, Verdicts
from domainclust.progress import progress
from domainclust.report.results import ResultRow
from domainclust.report.table import Table
from domainclust.tasks.assignments import write_assignments, write_split
from domainclust.tasks.job import Job

logger = logging.getLogger(__name__)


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
        write_assignments(folder, self.corpus, columns)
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
    encoder = _encoder(job, model) if job.given_encoder is None else job.given_encoder
    corpus = job.corpus(encoder, whole=True)
    if not len(corpus):
        nothing = Verdicts(np.zeros(0, np.int32), np.zeros(0), np.zeros(0, bool), np.zeros((0, len(model.keywords))))
        return Prediction(job, corpus, model, nothing)
    with job.engine() as engine:
        vectors = job.vectors(corpus, encoder, engine)
        shards = vectors.map(partial(model.verdicts, keep_posterior=keep_posterior))
        columns = zip(*progress(shards, "Assigning", len(vectors.blocks), "shard"), strict=True)
        return Prediction(job, corpus, model, Verdicts(*map(np.concatenate, columns)))


def _encoder(job: Job, model: Model) -> Encoder:
    """The model's own, unless the user names one that can stand for it."""
    if model.encoder is None or isinstance(model.encoder, PrecomputedVectors):
        if not job.encoder_was_typed:
            raise DomainclustError(
                "This model was fitted on supplied vectors. Pass new ones: encoder=precomputed encoder.path=X.npy."
            )
        return job.encoder()
    if not job.encoder_was_typed:
        if model.encoder.fingerprint() != model.fingerprint:
            logger.warning(
                "The encoder's files were changed or copied since the fit. Other weights give wrong clusters."
            )
        return model.encoder
    typed: Encoder = job.encoder()
    own, given = _names(model.encoder), _names(typed)
    moved = any(Path(name).is_absolute() and not Path(name).exists() for name in own)
    if given != own and not moved and not isinstance(typed, PrecomputedVectors):
        raise DomainclustError(
            f"The model was fitted with {' and '.join(own)}, not {' and '.join(given)}. Leave out the encoder settings."
        )
    return typed


def _names(encoder: Encoder) -> list[str]:
    return [str(getattr(part, "path", None) or getattr(part, "name", "")) for part in parts_of(encoder)]
