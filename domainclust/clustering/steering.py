"""Clusters that follow a user's topics: a start from what was given, and then the refinement with those rows held.

The topics come first in every numbering. Clusters of the rows that fit none follow.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from domainclust.arithmetic.sampling import sample_rows
from domainclust.clustering.fitting import GraphSample
from domainclust.clustering.kernel import MOST_ROWS, Kernel, left_out_error, precision_of
from domainclust.clustering.mixture import Mixture
from domainclust.clustering.refinement import Neighbourhoods, Refinement, refine

_SMOOTHINGS = (0.5, 0.25, 0.0)  # With none, the classes need not be topics. The labelled rows choose.
_TRUSTS = (0.5, 0.25, 0.0)  # In the topics' descriptions. The labelled rows choose here too.
_SUREST = 0.25  # Tuned: this share of the rows that are most like a description stands in for labelled ones.
_WEIGHT_OF_HELD = 0.5  # Tuned: together, against all other rows. Less lets the graph overrule them.


@dataclass(frozen=True)
class Hints:
    """What the user has given, for the rows of a sample."""

    topics: int
    labels: np.ndarray  # Each row's topic, or -1.
    affinity: np.ndarray  # (rows, topics) standard scores. A column is -inf without a description that fits.

    @property
    def held(self) -> np.ndarray:
        return np.flatnonzero(self.labels >= 0)

    @property
    def is_described(self) -> np.ndarray:
        return np.isfinite(self.affinity[0])


@dataclass(frozen=True)
class Steering:
    sample: GraphSample
    kernel: Kernel
    hints: Hints
    others: np.ndarray  # For a row that fits no topic, its cluster among the others; else -1.

    @property
    def k(self) -> int:
        return self.hints.topics + int(self.others.max()) + 1

    def fit(self, left_out: np.ndarray | None = None) -> tuple[Mixture, np.ndarray]:
        """The mixture and the sample's clusters, as if the rows ``left_out`` had no label."""
        labels = self.hints.labels.copy()
        labels[[] if left_out is None else left_out] = -1
        is_held = labels >= 0
        start = np.where(self.others >= 0, self.hints.topics + self.others, self._start(labels))
        allowed = ~is_held[:, None] | (labels[:, None] == np.arange(self.k))
        weight_of_held = max(1, _WEIGHT_OF_HELD * (~is_held).sum() / max(is_held.sum(), 1))
        weights = np.where(is_held, weight_of_held, 1)
        return refine(self.unfitted[1], np.where(is_held, labels, start), self.k, allowed, weights)

    @cached_property
    def unfitted(self) -> tuple[Refinement, Neighbourhoods]:
        """On all columns, since what the user is after may lie in late ones."""
        scores, usual = self.sample.scores, self.sample.unfitted_refinement[0]
        around = usual.neighbourhoods(scores, *self.kernel.graph.nearest, scores.shape[1])
        return replace(usual, heard=self._choice[0]), around._replace(heard=self._choice[0])

    def _start(self, labels: np.ndarray) -> np.ndarray:
        """The descriptions give the prior mean, and the labelled rows correct it."""
        is_known = labels[self._taught] >= 0
        rows, gram = self._taught[is_known], self._gram[:, is_known]
        has_rows = np.bincount(labels[rows], minlength=self.hints.topics) > 0
        prior = self._prior * np.where(has_rows, self._choice[1], 1)
        residuals = np.eye(self.hints.topics)[labels[rows]] - prior[rows]
        scores = prior + gram @ (precision_of(gram[rows]) @ residuals).astype(np.float32)
        return np.where(has_rows | self.hints.is_described, scores, -np.inf).argmax(axis=1)

    @cached_property
    def _taught(self) -> np.ndarray:
        """The labelled rows of the start. Past its limit, the topics take turns."""
        held = np.random.default_rng(0).permutation(self.hints.held)
        by_topic = held[np.argsort(self.hints.labels[held], kind="stable")]
        topics = self.hints.labels[by_topic]
        turns = np.arange(len(topics)) - np.searchsorted(topics, topics)
        return np.sort(by_topic[np.argsort(turns, kind="stable")[:MOST_ROWS]])

    @cached_property
    def _gram(self) -> np.ndarray:
        return self.kernel.between(slice(None), self._taught, self._choice[0])

    @cached_property
    def _choice(self) -> tuple[float, float]:
        """The smoothing and the trust with which the labelled rows predict each other best."""
        rows = self._taught
        if len(rows) <= len(np.unique(self.hints.labels[rows])):
            return _SMOOTHINGS[0], _TRUSTS[0]
        targets = np.eye(self.hints.topics)[self.hints.labels[rows]]
        precisions = {share: precision_of(self.kernel.between(rows, rows, share)) for share in _SMOOTHINGS}

        def error(choice: tuple[float, float]) -> float:
            return left_out_error(precisions[choice[0]], targets - choice[1] * self._prior[rows])

        return min(product(_SMOOTHINGS, _TRUSTS), key=error)

    @cached_property
    def _prior(self) -> np.ndarray:
        """(rows, topics), by the descriptions alone."""
        rows, topics = surest_rows(self.hints, self.others < 0)
        if not len(rows):
            return np.zeros(self.hints.affinity.shape)
        gram = self.kernel.between(slice(None), rows)
        return gram @ (precision_of(gram[rows]) @ np.eye(self.hints.topics)[topics]).astype(np.float32)


def surest_rows(hints: Hints, may_be_taken: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each described topic, the rows where it leads the next by most; and their topics."""
    best = hints.affinity.argmax(axis=1)
    second, first = np.sort(np.c_[np.full(len(best), -np.inf), hints.affinity], axis=1)[:, -2:].T
    lead, surest = first - np.where(np.isfinite(second), second, 0), [np.zeros(0, int)]
    own_rows = {topic: np.flatnonzero((best == topic) & may_be_taken) for topic in np.flatnonzero(hints.is_described)}
    share = min(_SUREST, MOST_ROWS / 2 / max(sum(map(len, own_rows.values())), 1))
    for own in own_rows.values():
        top = own[np.argsort(-lead[own], kind="stable")[: int(np.ceil(_SUREST * len(own)))]]
        surest.append(top[sample_rows(len(top), int(np.ceil(share * len(own))))])
    rows = np.concatenate(surest)
    return rows, best[rows]
