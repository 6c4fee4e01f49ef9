"""Distils a model into its student, and measures the student on rows that it never saw."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from domainclust.arithmetic.sampling import DistinctRows, hashes_of, steady_order, take_rows
from domainclust.topics.guidance.pins import Texts
from domainclust.topics.model.assignment import assigned_by_student
from domainclust.topics.model.model import Model
from domainclust.topics.student.student import Student

logger = logging.getLogger(__name__)
_HELD_BACK = 0.1  # Enough to measure the student to a point or two.
POOR_AGREEMENT = 0.85  # A warning is given below this agreement overall, or below the next in a cluster of enough rows.
POOR_AGREEMENT_OF_CLUSTER = 0.5
_LEAST_ROWS_TO_TELL = 10


@dataclass(frozen=True)
class Agreement:
    """Holds each held-back row's cluster by the full model, and whether the student agrees, alone and rechecked."""

    clusters: np.ndarray
    alone: np.ndarray
    rechecked: np.ndarray

    def of(self, cluster: int) -> "Agreement":
        """Returns the agreement on the rows of one cluster."""
        members = self.clusters == cluster
        return Agreement(self.clusters[members], self.alone[members], self.rechecked[members])

    def warn_if_poor(self) -> None:
        """Logs a warning if the student often disagrees with the full model, overall or within some clusters."""
        remedy = "Raise fast.recheck or fast.sample."
        if (overall := self.rechecked.mean()) < POOR_AGREEMENT:
            logger.warning("The student agrees with the full model on only %.0f%% of rows. %s", 100 * overall, remedy)
        elif poor := ", ".join(map(str, self.poor_clusters)):
            logger.warning("The student misses most rows of these clusters: %s. %s", poor, remedy)

    @property
    def poor_clusters(self) -> list[int]:
        """Returns the clusters of which the student misses most rows, among those with enough rows to tell."""
        by_cluster = {number: self.of(number).rechecked for number in np.unique(self.clusters).tolist()}
        return [
            number
            for number, agrees in by_cluster.items()
            if len(agrees) >= _LEAST_ROWS_TO_TELL and agrees.mean() < POOR_AGREEMENT_OF_CLUSTER
        ]


def held_back(rows: int, seed: int, least: int) -> np.ndarray:
    """Returns a random (rows,) mask of the rows to keep from the student: a tenth of them, and at least ``least``."""
    return np.random.default_rng(seed).permutation(rows) < (max(least, _HELD_BACK * rows) if rows > 1 else least)


def distilled(
    model: Model, sentences: Sequence[str], smoothed: DistinctRows, sample: int, recheck: float, seed: int
) -> tuple[Model, np.ndarray]:
    """Returns the model with a student, and the indices of the rows that were held back from it.

    Args:
        model: The full model.
        sentences: The text of each row.
        smoothed: The rows' smoothed vectors by the full model.
        sample: The run's ``fast.sample``, kept as a default for later runs.
        recheck: The run's ``fast.recheck``, kept likewise.
        seed: The seed of the held-back rows.
    """
    rows = np.flatnonzero(smoothed.is_first)  # A copy of a held-back row would give its answer away.
    order = steady_order(hashes_of(sentences[row] for row in rows.tolist()))
    rows, targets = rows[order], take_rows(smoothed.blocks, rows)[order]
    texts = [sentences[row] for row in rows.tolist()]
    is_held_back = held_back(len(rows), seed, least=1)
    return replace(model, student=Student.teach(texts, targets, is_held_back, sample, recheck)), rows[is_held_back]


def agreement_of(model: Model, texts: Texts, truths: np.ndarray, recheck: float) -> Agreement:
    """Measures how often the model's student agrees with the full model.

    Args:
        model: A model with a student.
        texts: The rows that were held back.
        truths: Their clusters by the full model.
        recheck: The share of rows, the student's least sure, that the full model decides.
    """
    guessed, margins = assigned_by_student(model, texts)
    alone = guessed.clusters == truths
    is_rechecked = np.zeros(len(truths), dtype=bool)
    is_rechecked[np.argsort(margins, kind="stable")[: round(recheck * len(truths))]] = True
    return Agreement(truths, alone, alone | is_rechecked)
