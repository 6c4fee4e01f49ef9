"""How sure the student is of each text. The least sure go through the full model."""

import zlib
from collections.abc import Sequence

import numpy as np

_LEAST_PROBABILITY = 1e-80
_DIGITS = 5  # Rounding keeps a text's margin from depending on its batch.


def margins_of(texts: Sequence[str], points: np.ndarray, posterior: np.ndarray, has_dropped: bool) -> np.ndarray:
    """The log odds of the likeliest cluster against the next. All dropped clusters count as one."""
    dropped = (1 - posterior.sum(axis=1)).round(12) * has_dropped
    leading = np.partition(np.c_[posterior, dropped], -2, axis=1)[:, -2:]
    second, first = np.log(np.maximum(leading, _LEAST_PROBABILITY)).T
    return (first - second).round(_DIGITS) + _tie_breaks(texts, points) * 10.0**-_DIGITS


def _tie_breaks(texts: Sequence[str], points: np.ndarray) -> np.ndarray:
    """Below 1. A guess between two clusters is short; past that, chance decides, so that a share is a share."""
    lengths = np.linalg.norm(points.astype(np.float64), axis=1)
    chances = np.array([zlib.crc32(text.encode()) for text in texts]) / 2**32
    return 0.99 * lengths / (1 + lengths) + 0.001 * chances
