"""Around a guided fit: the k that it runs with, the rows that count in its scores, and its questions."""

import logging

import numpy as np

from domainclust.clustering.fitting import GraphSample
from domainclust.clustering.kernel import Kernel
from domainclust.clustering.questions import most_telling
from domainclust.errors import DomainclustError
from domainclust.guidance.answers import LONGEST_QUESTION
from domainclust.guidance.guidance import Guidance
from domainclust.pipeline.fits import Fit
from domainclust.report.guidance import Question
from domainclust.settings.settings import Settings
from domainclust.steps.findings import Findings

logger = logging.getLogger(__name__)
_LEAST_DOUBT = 0.01  # So that sure rows still count where none is in doubt.


def with_guided_k(settings: Settings, guidance: Guidance) -> Settings:
    """A k that the user has set counts the topics and the others together."""
    topics, sweep = len(guidance.names), settings.config.sweep()
    if sweep.auto_k.level is not None:
        raise DomainclustError("With guidance, the topics are the chosen level. Leave out auto_k.level.")
    if not settings.config.sets("k"):
        return settings.changed(k="auto")
    if not settings.guide.others and sweep.ks not in ([], [topics]):
        raise DomainclustError(f"With guide.others=false, the {topics} topics are all the clusters. Leave out k.")
    if min(sweep.ks, default=topics) < topics:
        raise DomainclustError(f"k={min(sweep.ks)} is fewer than the {topics} topics. Raise it, or leave it out.")
    return settings


def labels_to_score(labels: np.ndarray, guidance: Guidance | None) -> np.ndarray:
    return np.where(np.isin(np.arange(len(labels)), list(guidance.labels)), -1, labels) if guidance else labels


def questions_for(fit: Fit, findings: Findings, count: int, most_rows: int) -> list[Question]:
    """Without guidance they cover the corpus evenly. With it, they go where the fit is in doubt."""
    sample = fit.sample or GraphSample.of(fit.reduction.scores, fit.reduction.points, most_rows)
    corpus, predictions, doubts = findings.corpus, findings.predictions, np.ones(len(sample.indices))
    is_known = np.zeros(len(sample.indices), dtype=bool)
    if fit.guide:
        asked = set(fit.guide.guidance.sentences.values())
        is_known = np.array([text in asked for text in corpus.take(sample.indices.tolist()).values()])
        # The rest of a row's probability is mostly with one rival, so this is about one minus its lead.
        doubts = np.clip(2 * (1 - predictions.probabilities[sample.indices]), _LEAST_DOUBT, 1)
    chosen = most_telling(Kernel(sample.starts), count, doubts, np.flatnonzero(is_known), np.flatnonzero(~is_known))
    if len(chosen) < count:
        logger.warning("Only %d different texts are left to ask about.", len(chosen))
    indices, ids = sample.indices[chosen].tolist(), corpus.ids
    texts, names = corpus.take(indices, as_written=True), findings.model.names
    return [Question(int(ids[index]), _cut(texts[index]), names[predictions.clusters[index]]) for index in indices]


def _cut(text: str) -> str:
    return text if len(text) <= LONGEST_QUESTION else text[: LONGEST_QUESTION - 1] + "…"
