"""The last step: a mixture refitted on the unsmoothed scores, in which each row also hears its neighbours.

Smoothing makes every row look sure. Here a row's probabilities are half its own, by linear discriminant analysis, and
half its neighbours'. A row whose neighbours are far away is an outlier, and its probabilities are flattened.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from domainclust.arithmetic.graphs import Graph, links_to, memberships, neighbour_count
from domainclust.arithmetic.neighbours import nearest, unit_rows
from domainclust.clustering.mixture import Mixture
from domainclust.storage.state import storable

_COLUMNS = 96  # Tuned: later components add more noise than signal.
_SHRINKAGE = 0.5  # Tuned: of the covariance towards a sphere, since a cluster may have few rows.
_TEMPERATURE = 5  # Tuned: the mean probability is then near the share of rows that are right.
_ROUNDS = 3  # Limit: more change little.
_OUTLIER_LIKENESS = 0.6  # Tuned: of the usual likeness to the neighbours. One ordinary row in fifty is under it.
_FADING = 0.2  # Tuned: within this of that likeness, the probabilities fade from a row's own to even ones.
_SAME_ROW = 1 - 1e-5  # In cosine.


class Neighbourhoods(NamedTuple):
    points: np.ndarray  # (rows, columns), of unit length unless the components hold unusually little of a row.
    links: csr_array  # (rows, anchors), each row summing to 1.
    likeness: np.ndarray  # Each row's mean cosine to its neighbours.


@storable("refinement")
@dataclass(frozen=True)
class Refinement:
    anchors: np.ndarray  # (a, r) unit scores of training rows
    usual_length: float  # Of the scores.
    usual_likeness: float
    mixtures: tuple[Mixture, ...] = ()  # For the fitted level, and each finer one.

    @classmethod
    def of(cls, scores: np.ndarray, graph: Graph) -> tuple["Refinement", Neighbourhoods]:
        """Still without mixtures, and with the anchors' own neighbourhoods, from which ``refine`` fits them."""
        anchors, length = unit_rows(scores).astype(np.float32), float(np.median(np.linalg.norm(scores, axis=1)))
        around = cls(anchors, length, 1.0).neighbourhoods(scores, *graph.nearest)
        return cls(anchors, length, float(np.median(around.likeness))), around

    def neighbourhoods(self, scores: np.ndarray, numbers: np.ndarray, cosines: np.ndarray) -> Neighbourhoods:
        """From the nearest anchors, less one. For a training row that is itself, so it is judged as a new one is."""
        if count := numbers.shape[1] - 1:
            left_out = np.where(cosines.max(axis=1) > _SAME_ROW, cosines.argmax(axis=1), cosines.argmin(axis=1))
            is_kept = np.arange(count + 1) != left_out[:, None]
            numbers, cosines = numbers[is_kept].reshape(-1, count), cosines[is_kept].reshape(-1, count)
        # New text may lie mostly outside the components. What is left of it must not be blown up to unit length.
        lengths = np.minimum(1, np.linalg.norm(scores, axis=1) / (self.usual_length or 1)).astype(np.float32)
        points = unit_rows(scores[:, :_COLUMNS]).astype(np.float32) * lengths[:, None]
        links = links_to(numbers, len(self.anchors)) / np.float32(numbers.shape[1])
        return Neighbourhoods(points, links, cosines.mean(axis=1) * lengths)

    def predict(self, scores: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """(rows, k) probabilities for each mixture, and which rows are outliers."""
        found = nearest(unit_rows(scores).astype(np.float32), self.anchors, neighbour_count(len(self.anchors)) + 1)
        around = self.neighbourhoods(scores, *found)
        likeness = around.likeness / self.usual_likeness if self.usual_likeness > 0 else np.ones(len(scores))
        # Never quite 0, so that an outlier still goes to its likeliest cluster.
        trust = np.clip(0.5 + (likeness - _OUTLIER_LIKENESS) / (2 * _FADING), 0.01, 1)[:, None]
        voted = (_with_votes(*each, around) for each in zip(self.mixtures, self._votes, strict=True))
        return [trust * own + (1 - trust) / own.shape[1] for own in voted], likeness < _OUTLIER_LIKENESS

    @cached_property
    def _votes(self) -> list[np.ndarray]:
        return [mixture.posterior(unit_rows(self.anchors[:, :_COLUMNS]))[0] for mixture in self.mixtures]


def refine(
    around: Neighbourhoods, clusters: np.ndarray, k: int, allowed: np.ndarray | None = None
) -> tuple[Mixture, np.ndarray]:
    """The mixture, and the anchors' clusters by it. ``allowed`` is (anchors, k), and holds a row to some clusters."""
    directions = unit_rows(around.points)
    for _ in range(_ROUNDS):
        mixture = discriminant(directions, clusters, k)
        posterior = _with_votes(mixture, mixture.posterior(directions)[0], around)
        clusters = (posterior if allowed is None else np.where(allowed, posterior, -1)).argmax(axis=1)
    return mixture, clusters


def discriminant(points: np.ndarray, clusters: np.ndarray, k: int) -> Mixture:
    """Linear discriminant analysis, with its covariance shrunk and tempered."""
    sizes = np.bincount(clusters, minlength=k) + 1e-9
    means = memberships(clusters, k) @ points / sizes[:, None]
    deviations = points - means[clusters]
    covariance = deviations.T @ deviations / len(points)
    sphere = max(covariance.diagonal().mean(), 1e-6) * np.eye(len(covariance))
    shrunk = (1 - _SHRINKAGE) * covariance + _SHRINKAGE * sphere
    weights = np.sqrt(sizes)  # Whole sizes would let a large cluster swallow the small ones beside it.
    return Mixture(weights / weights.sum(), means, _TEMPERATURE * shrunk[None])


def _with_votes(mixture: Mixture, votes: np.ndarray, around: Neighbourhoods) -> np.ndarray:
    heard = around.links @ votes
    return (mixture.posterior(around.points)[0] + heard / heard.sum(axis=1, keepdims=True)) / 2
