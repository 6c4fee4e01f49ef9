"""Giving every coordinate, and every joined encoder, the same weight."""

from dataclasses import dataclass

import numpy as np

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.arithmetic.sums import ColumnSums
from domainclust.storage.state import storable

_FLOOR = 0.1  # Tuned: of the typical deviation. Nearly dead coordinates hold only noise, which must stay small.


def safe_scale(deviation: np.ndarray) -> np.ndarray:
    alive = deviation[deviation > 1e-6 * deviation.max()]
    return np.maximum(deviation, _FLOOR * np.median(alive)) if len(alive) else np.ones_like(deviation)


@storable("standardiser")
@dataclass(frozen=True)
class Standardiser:
    mean: np.ndarray
    scale: np.ndarray
    alive: np.ndarray  # False where a coordinate hardly varies.
    widths: tuple[int, ...]
    weights: tuple[float, ...] = ()  # The squared length of each encoder's part; 1 unless set.

    @classmethod
    def from_sums(cls, sums: ColumnSums, widths: tuple[int, ...]) -> "Standardiser":
        scale = np.concatenate([safe_scale(part) for part in np.split(sums.deviation, np.cumsum(widths)[:-1])])
        return cls(sums.mean, scale, sums.deviation > _FLOOR * scale, widths)

    def transform(self, values: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
        """Standardised, and then of unit length within each encoder's columns."""
        standard = values - self.mean
        standard /= self.scale
        if mask is not None:
            standard *= mask
        parts = [unit_rows(part) for part in np.split(standard, np.cumsum(self.widths)[:-1], axis=1)]
        for part, weight in zip(parts, self.weights, strict=False):
            part *= weight**0.5
        return np.hstack(parts)
