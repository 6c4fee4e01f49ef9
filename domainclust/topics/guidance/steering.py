"""Fits clusters that follow what a user has taught, by starting from the labelled rows and then refining."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from domainclust.arithmetic.sampling import ranks_within, sample_rows
from domainclust.clustering.mixture import Mixture
from domainclust.clustering.refinement import ROUNDS, Neighbourhoods, refine
from domainclust.topics.guidance.kernel import MOST_ROWS, NOISE, Kernel, left_out_error, precision_of

# Of the next two, the pair of values with the least leave-one-out error on the answers is used.
_SMOOTHINGS = (0.5, 0.25, 0.0)  # The neighbours' weight. 0 suits classes that cut across the topics.
_TRUSTS = (0.5, 0.25, 0.0)  # The weight of the topics' descriptions.
_SUREST = 0.25  # Tuned: this share of the rows that are most like a description stands in for labelled ones.
# Tuned: the labelled rows' total weight, against all others'. Less lets the graph overrule them.
_WEIGHT_OF_LABELLED = 0.5
_NOISE_OF_FALLIBLE = 0.5  # Tuned, against a kernel of at most 1: a language model is often wrong.
_MOST_CELLS = 600_000  # Limit, of rows times clusters: past it, a guess comes from the first round alone.


@dataclass(frozen=True)
class Steering:
    """Holds the inputs of one steered fit, and runs it.

    Each array has an entry for each row, and -1 stands for no cluster.
    """

    kernel: Kernel
    neighbourhoods: Neighbourhoods
    answers: np.ndarray
    examples: np.ndarray  # Rows that show what a cluster means, though the user has not answered them.
    affinity: np.ndarray  # (rows, k) standard scores. A column is -inf unless its cluster has a description that fits.
    unclaimed: np.ndarray  # Where a row starts if no topic claims it.
    is_model_answer: np.ndarray | bool = False  # For each row, whether its answer is a language model's.
    allowed: np.ndarray | bool = True  # A (rows, k) mask of the clusters that each row without a label may take.
    is_counted: np.ndarray | bool = True  # False for the rows that take no part.
    may_stand_in: np.ndarray | bool = True  # The rows that may stand in for labelled ones of their best description.
    is_named: np.ndarray | bool = False  # For each cluster, whether its description is only a name from an answer.

    @property
    def k(self) -> int:
        """Returns the number of clusters."""
        return self.affinity.shape[1]

    @property
    def is_described(self) -> np.ndarray:
        """Returns a (k,) mask of the clusters that have a description that fits."""
        return np.isfinite(self.affinity[0])

    @cached_property
    def labels(self) -> np.ndarray:
        """Returns each row's answer, or else the cluster that it is an example of, or else -1."""
        return np.where(self.answers >= 0, self.answers, self.examples)

    @property
    def neighbour_weight(self) -> float:
        """Returns the neighbours' weight with which the answers predict each other best."""
        return self._choice[0]

    @property
    def _trust(self) -> float:
        return self._choice[1]

    def fit(self) -> tuple[Mixture, np.ndarray]:
        """Returns the fitted mixture, and each row's cluster."""
        return self._refined(self.labels, ROUNDS)

    def guess(self, rows: np.ndarray) -> np.ndarray:
        """Returns the (rows, k) probabilities that the rows with these numbers would get if they had no label."""
        labels = self.labels.copy()
        labels[rows] = -1
        is_large = len(labels) * self.k > _MOST_CELLS
        clusters = self._start(labels) if is_large else self._refined(labels, ROUNDS - 1)[1]
        # The last round needs only these rows' probabilities.
        mixture = self.neighbourhoods.moments.discriminant(clusters, self.k, self._weights(labels >= 0))
        posterior = self.neighbourhoods.posterior_of(rows, mixture, self.neighbour_weight) * self._allowed[rows]
        return np.asarray(posterior / posterior.sum(axis=1, keepdims=True))

    def _refined(self, labels: np.ndarray, rounds: int) -> tuple[Mixture, np.ndarray]:
        is_labelled = labels >= 0
        start = self._start(labels)
        is_held = is_labelled & ~self._is_fallible
        allowed = np.where(is_held[:, None], labels[:, None] == np.arange(self.k), self._allowed)
        weights = self._weights(is_labelled)
        return refine(self.neighbourhoods, start, self.k, allowed, weights, self.neighbour_weight, rounds)

    def _weights(self, is_labelled: np.ndarray) -> np.ndarray:
        # Rows that no labelled one can draw do not have to be outweighed.
        is_free = (
            ~is_labelled & self.is_counted & self._allowed[:, np.unique(self.labels[self.labels >= 0])].any(axis=1)
        )
        weight = max(1, _WEIGHT_OF_LABELLED * is_free.sum() / max(is_labelled.sum(), 1))
        return np.where(is_labelled, weight, 1.0) * self.is_counted

    @cached_property
    def _allowed(self) -> np.ndarray:
        return np.broadcast_to(self.allowed, self.affinity.shape)

    def _start(self, labels: np.ndarray) -> np.ndarray:
        """Returns each row's first cluster. The descriptions give the prior mean, and the labelled rows correct it."""
        is_known = labels[self._taught] >= 0
        rows = self._taught[is_known]
        has_rows = np.bincount(labels[rows], minlength=self.k) > 0
        prior = self._prior * np.where(has_rows | self.is_named, self._trust, 1).astype(np.float32)
        residuals = np.eye(self.k)[labels[rows]] - prior[rows]
        coefficients = np.zeros((len(self._taught), self.k), np.float32)
        coefficients[is_known] = precision_of(self._gram[rows][:, is_known], self._noise[rows]) @ residuals
        scores = self._gram @ coefficients
        scores += prior
        scores[:, ~(has_rows | self.is_described)] = np.finfo(np.float32).min
        likeliest = np.where(self._allowed, scores, -np.inf).argmax(axis=1)
        start = np.where(self.unclaimed >= 0, self.unclaimed, likeliest)
        return np.where((labels >= 0) & ~self._is_fallible, labels, start)

    @cached_property
    def _is_fallible(self) -> np.ndarray:
        return np.broadcast_to(self.is_model_answer, self.answers.shape)

    @cached_property
    def _noise(self) -> np.ndarray:
        return np.where(self._is_fallible, _NOISE_OF_FALLIBLE, NOISE)

    @cached_property
    def _taught(self) -> np.ndarray:
        """Returns the labelled rows that the start learns from.

        Past the limit, the user's come first, and the clusters take turns.
        """
        rows = np.random.default_rng(0).permutation(np.flatnonzero(self.labels >= 0))
        return np.sort(rows[np.lexsort((ranks_within(self.labels[rows]), self._is_fallible[rows]))[:MOST_ROWS]])

    @cached_property
    def _gram(self) -> np.ndarray:
        return self.kernel.between(self.kernel.take(self._taught), self.neighbour_weight)

    @cached_property
    def _choice(self) -> tuple[float, float]:
        """Returns the smoothing and the trust with which the answers predict each other best."""
        rows = self._taught[self.answers[self._taught] >= 0]
        if len(rows) <= len(np.unique(self.answers[rows])):
            return _SMOOTHINGS[0], _TRUSTS[0]
        targets, answered = np.eye(self.k)[self.answers[rows]], self.kernel.take(rows)
        noise = self._noise[rows]
        precisions = {weight: precision_of(answered.between(answered, weight), noise) for weight in _SMOOTHINGS}

        def error(choice: tuple[float, float]) -> float:
            smoothing, trust = choice
            return left_out_error(precisions[smoothing], targets - trust * self._prior[rows])

        return min(product(_SMOOTHINGS, _TRUSTS), key=error)

    @cached_property
    def _prior(self) -> np.ndarray:
        """Returns the (rows, k) scores that the descriptions alone give."""
        rows, clusters = surest_rows(self.affinity, (self.unclaimed < 0) & self.may_stand_in)
        if not len(rows):
            return np.zeros(self.affinity.shape, np.float32)
        gram = self.kernel.between(self.kernel.take(rows))
        return gram @ (precision_of(gram[rows]) @ np.eye(self.k)[clusters]).astype(np.float32)


def surest_rows(affinity: np.ndarray, may_be_taken: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the rows where each described cluster leads the next by most, and those rows' clusters.

    Args:
        affinity: The (rows, k) standard scores, with a column of -inf for a cluster without a description.
        may_be_taken: A (rows,) mask of the rows to choose from.
    """
    described = np.flatnonzero(np.isfinite(affinity[0]))
    surest = [np.zeros(0, int)]
    best = affinity.argmax(axis=1)
    if len(described):
        ranked = np.sort(affinity[:, described], axis=1)
        lead = ranked[:, -1] - ranked[:, -2] if len(described) > 1 else ranked[:, -1]
        rows_of_each = [np.flatnonzero((best == cluster) & may_be_taken) for cluster in described]
        share = min(_SUREST, MOST_ROWS / 2 / max(sum(map(len, rows_of_each)), 1))
        for members in rows_of_each:
            top = members[np.argsort(-lead[members], kind="stable")[: int(np.ceil(_SUREST * len(members)))]]
            surest.append(top[sample_rows(len(top), int(np.ceil(share * len(members))))])
    rows = np.concatenate(surest)
    return rows, best[rows]
