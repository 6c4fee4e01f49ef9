"""``task=predict``: assign new text with a saved model."""

import json
import logging
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.languages import corpus_languages
from domainclust.encoders.base import Encoder
from domainclust.encoders.joined import JoinedEncoder, parts_of
from domainclust.encoders.precomputed import PrecomputedVectors
from domainclust.encoders.transformer import TransformerEncoder
from domainclust.errors import DomainclustError
from domainclust.pipeline.model import Model
from domainclust.pipeline.verdicts import Verdicts
from domainclust.report.clusters import write_clusters
from domainclust.report.results import ResultRow
from domainclust.report.table import Table, one_line
from domainclust.sites.identity import Identity, as_text, identity_of, in_words
from domainclust.tasks.assigning import Assigned, assign_corpus, recheck_share
from domainclust.tasks.findings import Findings
from domainclust.tasks.forecast import RECHECK_HINT, STUDENT_HINT, announce_duration
from domainclust.tasks.job import Job
from domainclust.tasks.sampling import Drawn

logger = logging.getLogger(__name__)
_HOW_IT_RUNS = {"device", "precision", "batch_tokens", "remote_code"}
_WHAT_IT_GIVES = {"max_tokens", "long", "pooling", "prompt"}


@dataclass(frozen=True)
class Prediction:
    job: Job
    model: Model
    assigned: Assigned
    results: tuple[ResultRow, ...] = ()

    @property
    def corpus(self) -> Corpus:
        return self.assigned.corpus

    @property
    def verdicts(self) -> Verdicts:
        return self.assigned.verdicts

    @cached_property
    def findings(self) -> Findings:
        """For a model from task=gather, which has seen no words: this site's text describes its clusters."""
        corpus, scores, verdicts = self.corpus, DistinctRows(self.assigned.scores), self.verdicts
        sample, named = self.job.sample(corpus, scores, corpus_languages(corpus)), self.model.named_numbers
        found = Findings.describe(corpus, sample, scores, self.model, verdicts.paths, verdicts.probabilities, named)
        return replace(found, drawn=Drawn(corpus, corpus, np.arange(len(corpus)), self.assigned))

    def write(self, folder: Path) -> None:
        if self.model.sites_encoder:
            self.findings.write_without_model(folder, self.job)
            return
        write_clusters(folder, cluster_records(self.model, self.assigned))
        self.assigned.write(folder, self.job, self.model)

    def tables(self) -> list[Table]:
        rows, model = [], self.findings.model if self.model.sites_encoder else self.model
        for each in cluster_records(model, self.assigned):
            counts = each["cluster"], each["size"], self.assigned.tally.outliers[each["cluster"]]
            rows.append([*map(str, counts), each["name"], ", ".join(each["keywords"])])
        header = ["cluster", "sentences", "outliers", "name", "keywords"]
        return [Table("Sentences by cluster", header, rows, self.assigned.notes(self.model))]


def run(job: Job, model: Model | None = None, keep_posterior: bool = False) -> Prediction:
    """``model`` takes the place of the folder in the settings."""
    model = model or job.model()
    encoder = encoder_for(model, job)
    share, describes = recheck_share(job, model, encoder), bool(model.sites_encoder)
    with job.engine() as engine:
        corpus = job.corpus(encoder, whole=True) if describes else job.spread_corpus(encoder, engine, share < 1)
        hint = RECHECK_HINT if model.student else STUDENT_HINT
        announce_duration(corpus, round(share * len(corpus)), encoder, engine, job.cache_dir, hint)
        assigned = assign_corpus(
            job, corpus, model, encoder, engine, share, None, keep_posterior, keep_scores=describes
        )
    return Prediction(job, model, assigned)


def cluster_records(model: Model, assigned: Assigned | None = None) -> list[dict[str, Any]]:
    """The entries of clusters.json, as far as the model knows them. Without ``assigned``, no size is known."""
    records = []
    for number in model.numbers:
        size = assigned.tally.sizes[model.chosen_level, number] if assigned else None
        share = (size or 0) / max(len(assigned.corpus), 1) if assigned else float(model.weights[number])
        known = {"cluster": number, "name": model.names[number], "size": size}
        records.append(known | {"keywords": list(model.keywords[number]), "share": round(share, 6)})
    return records


def encoder_for(model: Model, job: Job) -> Encoder:
    """The model's own, unless the user names one that can stand for it."""
    if job.given_encoder is not None:
        return job.given_encoder
    if model.encoder is None and model.sites_encoder:
        return _sites_own_copy(json.loads(model.sites_encoder), job)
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


def _sites_own_copy(wanted: Identity, job: Job) -> Encoder:
    """The sites' files hold no path, so a local model or a file of vectors has to be named again."""
    if job.encoder_was_typed and as_text(identity_of(encoder := job.encoder())) == as_text(wanted):
        return encoder
    given = f", not {in_words(identity_of(job.encoder()))}" if job.encoder_was_typed else ""
    raise DomainclustError(
        f"The sites encoded with {one_line(in_words(wanted))}{given}. Give the encoder settings that task=send had."
    )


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
