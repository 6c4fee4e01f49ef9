"""Corrections, as a layer over a model's clusters.

A row first gets its cluster as it always did, and only then is that cluster cut up, renumbered or dropped. So an edit
moves no row of a cluster that it does not name.
"""

from dataclasses import dataclass

import numpy as np

from domainclust.clustering.mixture import Mixture, from_partition
from domainclust.clustering.starts import GraphStarts
from domainclust.storage.state import storable

DROPPED = -1
_KMEANS_STARTS = 20  # Limit.


@storable("split")
@dataclass(frozen=True)
class Split:
    cluster: int
    mixture: Mixture
    numbers: np.ndarray  # Of its pieces. The largest keeps the cluster's own.

    @classmethod
    def fit(cls, cluster: int, scores: np.ndarray, points: np.ndarray, numbers: list[int]) -> "Split":
        """From a sample of the cluster's rows."""
        parts = GraphStarts(scores - scores.mean(axis=0)).partition(len(numbers), _KMEANS_STARTS, 0)
        by_size = np.argsort(np.argsort(-np.bincount(parts, minlength=len(numbers)), kind="stable"))
        points = points.astype(np.float64)
        return cls(
            cluster, from_partition(points, by_size[parts], len(numbers), True, points.var(axis=0)), np.array(numbers)
        )


@storable("edit")
@dataclass(frozen=True)
class Edit:
    targets: np.ndarray  # For each old cluster, its new number or DROPPED.
    splits: tuple[Split, ...] = ()

    @property
    def drops(self) -> bool:
        return bool((self.targets == DROPPED).any())

    @property
    def count(self) -> int:
        """The numbers in use, and those that edits have retired."""
        return len(self.targets) + sum(len(split.numbers) - 1 for split in self.splits)

    def apply(self, clusters: np.ndarray, posterior: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The new clusters and their probabilities, which lack the share of dropped clusters."""
        edited, moved = np.r_[self.targets, DROPPED][clusters].astype(clusters.dtype), self._moved(posterior)
        for split in self.splits:
            shares, members = split.mixture.posterior(points)[0], clusters == split.cluster
            edited[members] = split.numbers[shares[members].argmax(axis=1)]
            moved[:, split.numbers] = posterior[:, [split.cluster]] * shares
        return edited, moved

    def weights(self, before: np.ndarray) -> np.ndarray:
        weights = self._moved(before[None])[0]
        for split in self.splits:
            weights[split.numbers] = before[split.cluster] * split.mixture.weights
        return weights

    def _moved(self, shares: np.ndarray) -> np.ndarray:
        return shares @ (self.targets[:, None] == np.arange(self.count))
