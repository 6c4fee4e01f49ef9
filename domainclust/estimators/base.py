"""What an estimator is, and what it gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any, ClassVar, Self

import numpy as np
from scipy.linalg import eigh

from domainclust.estimators.sums import Moments
from domainclust.messages.nodes import Nodes
from domainclust.messages.received import Received


@dataclass(frozen=True)
class Estimate:
    mean: np.ndarray  # (d,)
    covariance: np.ndarray  # (d, d)
    span: np.ndarray | None = None  # (d, q) functions whose span holds the covariance, if that is known

    def eigenpairs(self, count: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The leading eigenvalues, falling, and orthonormal eigenvectors as columns. There may be fewer than asked."""
        if self.span is None:
            values, vectors = _leading(self.covariance, count)
        else:
            # The Gram matrix makes the basis orthonormal, which turns the problem into one of size q.
            sizes, rotation = np.linalg.eigh(self.span.T @ self.span)
            usable = sizes > 1e-12 * sizes[-1]
            frame = self.span @ (rotation[:, usable] / np.sqrt(sizes[usable]))
            values, vectors = _leading(frame.T @ self.covariance @ frame, count)
            vectors = frame @ vectors
        largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
        return np.maximum(values, 0), vectors * np.where(largest < 0, -1, 1)


def _leading(matrix: np.ndarray, count: int | None) -> tuple[np.ndarray, np.ndarray]:
    size = len(matrix)
    if count is not None and count < size / 8:
        values, vectors = eigh(matrix, subset_by_index=(size - count, size - 1), check_finite=False)
        if len(values) == count:  # LAPACK can return fewer when many eigenvalues are equal.
            return values[::-1], vectors[:, ::-1]
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1][:count], vectors[:, ::-1][:, :count]


@dataclass(frozen=True)
class Estimator:
    name: ClassVar[str]
    sparsifiers: ClassVar[tuple[str, ...] | None] = None  # The names of those it makes sense with; None for all.
    projection: ClassVar[str] = "received"  # Its default.
    uses_seed: ClassVar[bool] = False

    def prepare(self, nodes: Nodes) -> Self:
        """A copy that is ready for these nodes. It may ask them questions, which are counted."""
        return self

    def summarise(self, block: Received) -> Any:
        """Sums that can be added to those of other blocks."""
        return Moments.of(block)

    def finish(self, sums: Any, sparsifier: Any) -> Estimate:
        raise NotImplementedError

    def estimate(self, blocks: Iterable[Received], sparsifier: Any) -> Estimate:
        return self.finish(reduce(add, map(self.summarise, blocks)), sparsifier)
