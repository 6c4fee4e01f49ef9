"""Sums over blocks of rows, in float64. Adding two gives the sums of both blocks together.

Each is kept about its own mean, so data far from the origin lose no precision.
"""

from dataclasses import dataclass

import numpy as np

from domainclust.arithmetic.sums import centre_columns, pooled_mean, product_type
from domainclust.messages.received import Received

_SAFE_IN_FLOAT32 = (1e-20, 1e30)


@dataclass(frozen=True)
class Moments:
    """Of the zero-filled vectors h."""

    rows: int
    mean: np.ndarray  # (d,)
    scatter: np.ndarray  # (d, d)
    senders: np.ndarray  # (d,) the paper's M

    @classmethod
    def of(cls, block: Received) -> "Moments":
        counts, mean, centred = centre_columns(block.values, None, product_type(block.values))
        return cls(
            len(centred), mean, _product(centred, centred), counts if block.mask is None else block.mask.sum(axis=0)
        )

    def __add__(self, other: "Moments") -> "Moments":
        rows, gap = self.rows + other.rows, other.mean - self.mean
        scatter = self.scatter + other.scatter + np.outer(gap, gap * (self.rows * other.rows / rows))
        return Moments(rows, self.mean + gap * (other.rows / rows), scatter, self.senders + other.senders)

    @property
    def covariance(self) -> np.ndarray:
        return self.scatter / self.rows


@dataclass(frozen=True)
class PairSums:
    """For each pair of columns, over the rows that sent both, about each column's own mean."""

    rows: int
    mean: np.ndarray  # (d,)
    pairs: np.ndarray  # (d, d) how many rows sent both
    deviations: np.ndarray  # (d, d) the sum of the first column's deviations
    products: np.ndarray  # (d, d)

    @classmethod
    def of(cls, block: Received) -> "PairSums":
        _, mean, centred = centre_columns(block.values, block.mask, product_type(block.values))
        sent = block.sent().astype(centred.dtype)
        return cls(len(sent), mean, _product(sent, sent), _product(centred, sent), _product(centred, centred))

    def __add__(self, other: "PairSums") -> "PairSums":
        mean = pooled_mean(self.pairs.diagonal(), self.mean, other.pairs.diagonal(), other.mean)
        (deviations, products), (other_deviations, other_products) = self._about(mean), other._about(mean)
        pairs = self.pairs + other.pairs
        return PairSums(self.rows + other.rows, mean, pairs, deviations + other_deviations, products + other_products)

    def _about(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shift = self.mean - mean
        deviations = self.deviations + shift[:, None] * self.pairs
        return deviations, self.products + deviations * shift + (self.deviations * shift).T


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        product = left.T @ right
    if left.dtype == np.float32 and not _SAFE_IN_FLOAT32[0] < np.abs(product).max() < _SAFE_IN_FLOAT32[1]:
        return left.T.astype(np.float64) @ right.astype(np.float64)
    return product.astype(np.float64, copy=False)
