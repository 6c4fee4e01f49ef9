"""Conditional scores: a row's expected PCA scores, given the coordinates that it sent.

The model is probabilistic PCA: standardised x = loadings z + noise, with z standard normal.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from domainclust.arithmetic.eigen import eigenpairs
from domainclust.arithmetic.standardiser import safe_scale
from domainclust.estimators.base import Estimate
from domainclust.messages.received import Received
from domainclust.storage.state import storable

_BATCH_NUMBERS = 2**20  # Bounds the stack of r-by-r systems that is solved at once.
_LEAST_NOISE = 0.05  # Of a standardised coordinate's variance, so that no single one can dictate the scores.


@storable("conditional")
@dataclass(frozen=True)
class ConditionalProjection:
    mean: np.ndarray  # (d,)
    scale: np.ndarray  # (d,)
    loadings: np.ndarray  # (d, r)
    noise: np.ndarray  # (d,) variances

    @classmethod
    def from_estimate(cls, estimate: Estimate, components: int) -> "ConditionalProjection":
        scale = safe_scale(np.sqrt(np.maximum(estimate.covariance.diagonal(), 0)))
        correlation = estimate.covariance / np.outer(scale, scale)
        values, vectors = eigenpairs(correlation, components)
        noise = max((np.trace(correlation) - values.sum()) / max(len(scale) - len(values), 1), _LEAST_NOISE)
        loadings = vectors * np.sqrt(np.maximum(values - noise, 1e-3 * values))
        return cls(estimate.mean, scale, loadings, np.full(len(scale), noise))

    def transform(self, block: Received) -> np.ndarray:
        return self.latent(block) @ self._to_principal_axes

    def latent(self, block: Received) -> np.ndarray:
        """(rows, r) expectations of z."""
        solved = [np.linalg.solve(precision, pull[:, :, None])[:, :, 0] for *_, precision, pull in self._systems(block)]
        return np.concatenate(solved)

    def refined(self, blocks: Iterable[Received]) -> "ConditionalProjection":
        """One step of EM on the coordinates that were sent."""
        width, rank = self.loadings.shape
        upper = np.triu_indices(rank)
        second, cross = np.zeros((width, len(upper[0]))), np.zeros((width, rank))
        squares, counts = np.zeros(width), np.zeros(width)
        for block in blocks:
            for standard, sent, precision, pull in self._systems(block):
                spread = np.linalg.inv(precision)
                latent = np.einsum("nij,nj->ni", spread, pull)
                second += sent.T @ (spread[:, *upper] + latent[:, upper[0]] * latent[:, upper[1]])
                cross += standard.T @ latent
                squares += np.einsum("ij,ij->j", standard, standard)
                counts += sent.sum(axis=0)
        # The identity is a weak prior: it keeps a coordinate that few nodes sent solvable.
        loadings = np.linalg.solve(_symmetric(second, rank) + np.eye(rank), cross[:, :, None])[:, :, 0]
        noise = (squares - (loadings * cross).sum(axis=1)) / np.maximum(counts, 1)
        return replace(self, loadings=loadings, noise=np.maximum(noise, _LEAST_NOISE))

    def _systems(self, block: Received) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
        """For batches of rows: standardised values, masks, and the two sides of each row's linear system."""
        rank = self.loadings.shape[1]
        upper, weighted = np.triu_indices(rank), self.loadings / self.noise[:, None]
        outer = weighted[:, upper[0]] * self.loadings[:, upper[1]]
        all_sent, step = block.sent(), max(1, _BATCH_NUMBERS // rank**2)
        for start in range(0, len(all_sent), step):
            sent = all_sent[start : start + step].astype(np.float64)
            standard = (block.values[start : start + step] - self.mean) / self.scale * sent
            yield standard, sent, _symmetric(sent @ outer, rank) + np.eye(rank), standard @ weighted

    @cached_property
    def _to_principal_axes(self) -> np.ndarray:
        _, sizes, rotation = np.linalg.svd(self.loadings, full_matrices=False)
        signs = np.sign(rotation[np.arange(len(rotation)), np.abs(rotation).argmax(axis=1)])  # LAPACK's are arbitrary.
        return rotation.T * sizes * signs


def _symmetric(triangles: np.ndarray, rank: int) -> np.ndarray:
    """Rows of upper triangles to a stack of whole matrices."""
    place = np.zeros((rank, rank), dtype=np.intp)
    place[np.triu_indices(rank)] = np.arange(triangles.shape[1])
    return np.take(triangles, np.maximum(place, place.T), axis=1)
