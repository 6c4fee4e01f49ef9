"""``task=predict``: assign new text with a saved model."""

import logging
from pathlib import Path

import numpy as np

from domainclust.clustering.scoring import purity
from domainclust.encoders.base import Encoder
from domainclust.encoders.joined import parts_of
from domainclust.encoders.precomputed import PrecomputedVectors
from domainclust.errors import DomainclustError
from domainclust.pipeline.building import build
from domainclust.pipeline.model import Model
from domainclust.pipeline.vectors import corpus_vectors
from domainclust.progress import progress
from domainclust.report.results import Record
from domainclust.report.table import Table
from domainclust.tasks.assignments import write_assignments, write_split
from domainclust.tasks.inputs import job_corpus
from domainclust.tasks.job import Job

logger = logging.getLogger(__name__)


def run(job: Job) -> list[Record]:
    if job.config["model"] is None:
        raise DomainclustError("task=predict needs model=DIR, the model folder that a run wrote.")
    model = Model.load(Path(job.config["model"]))
    encoder = _encoder(job, model)
    corpus = job_corpus(job, encoder, whole=True)
    with build(job.config["engine"]) as engine:
        vectors = corpus_vectors(corpus, encoder, job.cache_dir, engine, job.config["block_rows"])
        verdicts = progress(vectors.map(model.verdicts), "Assigning", len(vectors.blocks), "shard")
        clusters, probabilities, outliers = map(np.concatenate, zip(*verdicts, strict=True))
    write_assignments(
        job.folder, corpus, {"cluster": clusters, "probability": probabilities.round(6), "outlier": outliers}
    )
    if job.config["split"]:
        write_split(job.folder, corpus, clusters)
    rows = [
        [str(number), str((clusters == number).sum()), str(outliers[clusters == number].sum()), ", ".join(words)]
        for number, words in enumerate(model.keywords)
    ]
    notes = [f"{outliers.sum()} of {len(corpus)} sentences fit no cluster well, and are marked as outliers."]
    if corpus.label_names:
        notes.append(f"Purity: {purity(corpus.labels, clusters):.1f}")
    Table("Sentences by cluster", ["cluster", "sentences", "outliers", "keywords"], rows, notes).show()
    return []


def _encoder(job: Job, model: Model) -> Encoder:
    """The model's own, unless the user names one that can stand for it."""
    if model.encoder is None or isinstance(model.encoder, PrecomputedVectors):
        if not job.encoder_was_typed:
            raise DomainclustError(
                "This model was fitted on supplied vectors. Pass new ones: encoder=precomputed encoder.path=X.npy."
            )
        return build(job.config["encoder"])
    if not job.encoder_was_typed:
        if model.encoder.fingerprint() != model.fingerprint:
            logger.warning(
                "The encoder's files were changed or copied since the fit. Other weights give wrong clusters."
            )
        return model.encoder
    typed: Encoder = build(job.config["encoder"])
    own, given = _names(model.encoder), _names(typed)
    moved = any(Path(name).is_absolute() and not Path(name).exists() for name in own)
    if given != own and not moved and not isinstance(typed, PrecomputedVectors):
        raise DomainclustError(
            f"The model was fitted with {' and '.join(own)}, not {' and '.join(given)}. Leave out the encoder settings."
        )
    return typed


def _names(encoder: Encoder) -> list[str]:
    return [str(getattr(part, "path", None) or getattr(part, "name", "")) for part in parts_of(encoder)]
