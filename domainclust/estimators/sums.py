"""Accumulates sums over blocks of rows, in float64. Adding two gives the sums of both blocks together.

Each is kept about its own mean, so data far from the origin lose no precision.
"""

from dataclasses import dataclass
from functools import reduce
from operator import iadd

import numpy as np

from domainclust.arithmetic.sums import centre_columns, pooled_mean, product_type
from domainclust.messages.received import Received
from domainclust.threads import one_thread_each

_ROWS_FOR_TWO_PARTS = 5000  # For speed: each part costs a sum of (d, d) matrices.
_SAFE_IN_FLOAT32 = (1e-20, 1e30)


@dataclass(frozen=True)
class Moments:
    """Holds the mean and scatter of the received vectors, the paper's h, with zeros where nothing was sent."""

    rows: int
    mean: np.ndarray  # (d,)
    scatter: np.ndarray  # (d, d)
    senders: np.ndarray  # (d,) how many rows sent each coordinate: the paper's M

    @classmethod
    def of(cls, block: Received) -> "Moments":
        """Computes the moments of one block."""
        (rows, width), mean = block.values.shape, block.values.mean(axis=0, dtype=np.float64)
        senders = np.full(width, rows) if block.mask is None else block.mask.sum(axis=0)
        return cls(rows, mean, _scatter(block.values, mean), senders)

    def __add__(self, other: "Moments") -> "Moments":
        rows, gap = self.rows + other.rows, other.mean - self.mean
        scatter = self.scatter + other.scatter + np.outer(gap, gap * (self.rows * other.rows / rows))
        return Moments(rows, self.mean + gap * (other.rows / rows), scatter, self.senders + other.senders)

    @property
    def covariance(self) -> np.ndarray:
        """Returns the (d, d) covariance, with the number of rows as its divisor."""
        return self.scatter / self.rows


@dataclass(frozen=True)
class PairSums:
    """Holds sums for each pair of columns, over the rows that sent both and about each column's own mean."""

    rows: int
    mean: np.ndarray  # (d,)
    pairs: np.ndarray  # (d, d) how many rows sent both
    deviations: np.ndarray  # (d, d) the sum of the first column's deviations
    products: np.ndarray  # (d, d)

    @classmethod
    def of(cls, block: Received) -> "PairSums":
        """Computes the sums of one block."""
        _, mean, centred = centre_columns(block.values, block.mask, product_type(block.values))
        sent = block.sent().astype(centred.dtype)
        return cls(len(sent), mean, _product(sent, sent), _product(centred, sent), _product(centred, centred))

    def __add__(self, other: "PairSums") -> "PairSums":
        mean = pooled_mean(self.pairs.diagonal(), self.mean, other.pairs.diagonal(), other.mean)
        deviations, products = self._about(mean)
        other_deviations, other_products = other._about(mean)
        pairs = self.pairs + other.pairs
        return PairSums(self.rows + other.rows, mean, pairs, deviations + other_deviations, products + other_products)

    def _about(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns ``deviations`` and ``products`` as they would be about another mean."""
        shift = self.mean - mean
        deviations = self.deviations + shift[:, None] * self.pairs
        return deviations, self.products + deviations * shift + (self.deviations * shift).T


def _scatter(values: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Returns the (d, d) sums of products about the mean. A tall block is cut into parts, which share the cores."""
    dtype = product_type(values)
    centre = mean.astype(dtype)

    def of_part(part: np.ndarray) -> np.ndarray:
        centred = part - centre
        return _product(centred, centred)

    is_tall = dtype == np.float32 and len(values) >= 2 * values.shape[1]
    parts = np.array_split(values, 2 * -(-len(values) // _ROWS_FOR_TWO_PARTS) if is_tall else 1)
    with one_thread_each(enabled=is_tall) as run_all:
        return reduce(iadd, run_all(of_part, parts))


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Returns left.T @ right as float64. A product near the ends of float32's range is computed again in float64."""
    with np.errstate(over="ignore", invalid="ignore"):
        product = left.T @ right
    if left.dtype == np.float32 and not _SAFE_IN_FLOAT32[0] < np.abs(product).max() < _SAFE_IN_FLOAT32[1]:
        return left.T.astype(np.float64) @ right.astype(np.float64)
    return product.astype(np.float64, copy=False)
