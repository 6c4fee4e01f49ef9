"""What a model predicts for some rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from domainclust.clustering.edits import DROPPED


class Predictions(NamedTuple):
    clusters: np.ndarray  # DROPPED for the rows of a dropped cluster, at every level.
    probabilities: np.ndarray  # Of each row's own cluster.
    outliers: np.ndarray  # True where a row fits no cluster.
    paths: np.ndarray  # (rows, levels) clusters, coarsest first.
    posterior: np.ndarray  # (rows, k), or (rows, 0) unless it was asked for.
    by_student: np.ndarray

    @classmethod
    def of(cls, paths: np.ndarray, posterior: np.ndarray, level: int, keep_posterior: bool = False) -> "Predictions":
        """By the full model, and with no outliers."""
        clusters, none = paths[:, level].copy(), np.zeros(len(paths), dtype=bool)
        own = np.where(clusters == DROPPED, 1 - posterior.sum(axis=1), posterior[np.arange(len(paths)), clusters])
        return cls(clusters, own, none, paths, posterior if keep_posterior else np.zeros((len(paths), 0)), none.copy())

    @classmethod
    def joined(cls, parts: Sequence["Predictions"]) -> "Predictions":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def put(self, rows: np.ndarray, others: "Predictions") -> None:
        for column, values in zip(self, others, strict=True):
            column[rows] = values
