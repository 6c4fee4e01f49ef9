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
from domainclust.arithmetic.neighbours import SAME_ROW, nearest, unit_rows
from domainclust.clustering.mixture import Mixture
from domainclust.storage.state import storable

_COLUMNS = 96  # Tuned: later components add more noise than signal.
_SHRINKAGE = 0.5  # Tuned: of the covariance towards a sphere, since a cluster may have few rows.
_TEMPERATURE = 5  # Tuned: the mean probability is then near the share of rows that are right.
_NEVER = 1e-200  # The weight of a cluster without rows.
_HEARD = 0.5  # Tuned: the neighbours' share in a row's probabilities.
_ROUNDS = 3  # Limit: more change little.
_OUTLIER_LIKENESS = 0.6  # Tuned: of the usual likeness to the neighbours. One ordinary row in fifty is under it.
_FADING = 0.2  # Tuned: within this of that likeness, the probabilities fade from a row's own to even ones.


class Neighbourhoods(NamedTuple):
    points: np.ndarray  # (rows, columns), of unit length unless the components hold unusually little of a row.
    links: csr_array  # (rows, anchors), each row summing to 1.
    likeness: np.ndarray  # Each row's mean cosine to its neighbours.
    heard: float = _HEARD


@storable("refinement")
@dataclass(frozen=True)
class Refinement:
    anchors: np.ndarray  # (a, r) unit scores of training rows
    usual_length: float  # Of the scores.
    usual_likeness: float
    mixtures: tuple[Mixture, ...] = ()  # For the fitted level, and each finer one.
    heard: float = _HEARD  # These two are of the fitted level, and a user's answers set them.
    sharpness: float = 1.0  # The power that calibrates its probabilities.

    @classmethod
    def of(cls, scores: np.ndarray, graph: Graph) -> tuple["Refinement", Neighbourhoods]:
        """Still without mixtures, and with the anchors' own neighbourhoods, from which ``refine`` fits them."""
        anchors, length = unit_rows(scores).astype(np.float32), float(np.median(np.linalg.norm(scores, axis=1)))
        around = cls(anchors, length, 1.0).neighbourhoods(scores, *graph.nearest)
        return cls(anchors, length, float(np.median(around.likeness))), around

    def neighbourhoods(
        self, scores: np.ndarray, numbers: np.ndarray, cosines: np.ndarray, columns: int = _COLUMNS
    ) -> Neighbourhoods:
        """From the nearest anchors, less one. For a training row that is itself, so it is judged as a new one is."""
        if count := numbers.shape[1] - 1:
            left_out = np.where(cosines.max(axis=1) > SAME_ROW, cosines.argmax(axis=1), cosines.argmin(axis=1))
            is_kept = np.arange(count + 1) != left_out[:, None]
            numbers, cosines = numbers[is_kept].reshape(-1, count), cosines[is_kept].reshape(-1, count)
        # New text may lie mostly outside the components. What is left of it must not be blown up to unit length.
        lengths = np.minimum(1, np.linalg.norm(scores, axis=1) / (self.usual_length or 1)).astype(np.float32)
        points = unit_rows(scores[:, :columns]).astype(np.float32) * lengths[:, None]
        links = links_to(numbers, len(self.anchors)) / np.float32(numbers.shape[1])
        return Neighbourhoods(points, links, cosines.mean(axis=1) * lengths)

    def predict(self, scores: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """(rows, k) probabilities for each mixture, and which rows are outliers."""
        found = nearest(unit_rows(scores).astype(np.float32), self.anchors, neighbour_count(len(self.anchors)) + 1)
        around = self.neighbourhoods(scores, *found)
        likeness = around.likeness / self.usual_likeness if self.usual_likeness > 0 else np.ones(len(scores))
        # Never quite 0, so that an outlier still goes to its likeliest cluster.
        trust = np.clip(0.5 + (likeness - _OUTLIER_LIKENESS) / (2 * _FADING), 0.01, 1)[:, None]
        columns = self.mixtures[0].means.shape[1]  # A steered fit takes more than the usual ones.
        fitted = around if columns == around.points.shape[1] else self.neighbourhoods(scores, *found, columns)
        fitted = fitted._replace(heard=self.heard)
        voted = [sharpened(_with_votes(self.mixtures[0], self._votes[0], fitted), self.sharpness)]
        voted += [_with_votes(*finer, around) for finer in zip(self.mixtures[1:], self._votes[1:], strict=True)]
        return [trust * own + (1 - trust) / own.shape[1] for own in voted], likeness < _OUTLIER_LIKENESS

    @cached_property
    def _votes(self) -> list[np.ndarray]:
        return [each.tied_posterior(unit_rows(self.anchors[:, : each.means.shape[1]])) for each in self.mixtures]


def refine(
    around: Neighbourhoods,
    clusters: np.ndarray,
    k: int,
    allowed: np.ndarray | None = None,
    weights: np.ndarray | None = None,
) -> tuple[Mixture, np.ndarray]:
    """The mixture, and the anchors' clusters by it. ``allowed`` is (anchors, k), and holds a row to some clusters."""
    directions = unit_rows(around.points)
    for _ in range(_ROUNDS):
        mixture = discriminant(directions, clusters, k, weights)
        posterior = anchors_posterior(mixture, around)
        clusters = (posterior if allowed is None else np.where(allowed, posterior, -1)).argmax(axis=1)
    return mixture, clusters


def anchors_posterior(mixture: Mixture, around: Neighbourhoods) -> np.ndarray:
    return _with_votes(mixture, mixture.tied_posterior(unit_rows(around.points)), around)


def discriminant(points: np.ndarray, clusters: np.ndarray, k: int, weights: np.ndarray | None = None) -> Mixture:
    """Linear discriminant analysis, with its covariance shrunk and tempered. ``weights`` are the rows'."""
    weights = np.ones((len(points), 1), np.float32) if weights is None else weights[:, None].astype(np.float32)
    sizes = np.bincount(clusters, weights[:, 0], minlength=k)
    means = memberships(clusters, k) @ (points * weights) / np.maximum(sizes, 1e-9)[:, None]
    deviations = (points - means.astype(points.dtype)[clusters]) * np.sqrt(weights)
    covariance = deviations.T @ deviations / sizes.sum()
    sphere = max(covariance.diagonal().mean(), 1e-6) * np.eye(len(covariance))
    shrunk = (1 - _SHRINKAGE) * covariance + _SHRINKAGE * sphere
    priors = np.maximum(np.sqrt(sizes), _NEVER)  # Whole sizes would let a large cluster swallow small ones beside it.
    return Mixture(priors / priors.sum(), means, _TEMPERATURE * shrunk[None])


def sharpened(posterior: np.ndarray, power: float) -> np.ndarray:
    odds = posterior**power
    return odds / odds.sum(axis=1, keepdims=True)


def _with_votes(mixture: Mixture, votes: np.ndarray, around: Neighbourhoods) -> np.ndarray:
    others = around.links @ votes
    others /= others.sum(axis=1, keepdims=True)
    return (1 - around.heard) * mixture.tied_posterior(around.points) + around.heard * others
