"""Gives every coordinate, and every joined encoder, the same weight."""

from dataclasses import dataclass

import numpy as np

from domainclust.arithmetic.neighbours import lengths_of
from domainclust.arithmetic.sums import ColumnSums, product_type
from domainclust.storage.state import storable

_FLOOR = 0.1  # Tuned: a share of the typical deviation. Nearly dead coordinates hold only noise, which must stay small.


def safe_scale(deviation: np.ndarray) -> np.ndarray:
    """Returns the (d,) deviations raised to a floor, so that dividing by them cannot blow up noise."""
    alive = deviation[deviation > 1e-6 * deviation.max()]
    return np.maximum(deviation, _FLOOR * np.median(alive)) if len(alive) else np.ones_like(deviation)


@storable("standardiser")
@dataclass(frozen=True)
class Standardiser:
    """A standardiser centres and scales each column, and then gives each encoder's part of a row a fixed length."""

    mean: np.ndarray
    scale: np.ndarray
    alive: np.ndarray  # False where a coordinate hardly varies.
    widths: tuple[int, ...]
    weights: tuple[float, ...] = ()  # The squared length of each encoder's part; 1 unless set.

    @classmethod
    def from_sums(cls, sums: ColumnSums, widths: tuple[int, ...]) -> "Standardiser":
        """Builds the standardiser from the columns' means and deviations.

        Args:
            sums: The sums of all d columns.
            widths: The number of columns of each encoder, which add up to d.
        """
        scale = np.concatenate([safe_scale(part) for part in np.split(sums.deviation, np.cumsum(widths)[:-1])])
        return cls(sums.mean, scale, sums.deviation > _FLOOR * scale, widths)

    def transform(self, values: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
        """Returns the values standardised, and then scaled within each encoder's columns to unit length or its weight.

        Args:
            values: The (rows, d) vectors.
            mask: A (rows, d) array that is true where a value was sent. The others become 0.
        """
        dtype = product_type(values)
        standard = values - self.mean.astype(dtype)
        standard /= self.scale.astype(dtype)
        if mask is not None:
            standard *= mask
        parts = np.split(standard, np.cumsum(self.widths)[:-1], axis=1)
        for part, weight in zip(parts, self.weights or [1.0] * len(parts), strict=True):
            part *= weight**0.5 / lengths_of(part)
        return standard
