"""Corrections, as a layer over a model's clusters.

A row first gets its cluster as it always did, and only then is that cluster cut up, renumbered or dropped. So an edit
moves no row of a cluster that it does not name. The other levels then follow, so that they still nest.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from domainclust.clustering.mixture import Mixture, from_partition
from domainclust.clustering.rules import TextRules
from domainclust.clustering.starts import pieces_by_size
from domainclust.storage.state import storable

DROPPED = -1


@storable("split")
@dataclass(frozen=True)
class Split:
    cluster: int
    mixture: Mixture
    numbers: np.ndarray  # Of its pieces: first the cluster's own, and then new ones, or clusters that take rows.

    @classmethod
    def fit(cls, cluster: int, scores: np.ndarray, points: np.ndarray, numbers: list[int]) -> "Split":
        """From a sample of the cluster's rows. The largest piece comes first."""
        return cls.of(cluster, points, pieces_by_size(scores, len(numbers)), numbers)

    @classmethod
    def of(cls, cluster: int, points: np.ndarray, parts: np.ndarray, numbers: Sequence[int]) -> "Split":
        points = points.astype(np.float64)
        return cls(cluster, from_partition(points, parts, len(numbers), True, points.var(axis=0)), np.array(numbers))


@storable("edit")
@dataclass(frozen=True)
class Edit:
    targets: np.ndarray  # For each old cluster, its new number or DROPPED.
    splits: tuple[Split, ...] = ()
    promotions: tuple[tuple[int, int, int], ...] = ()  # A finer level, its cluster, and that one's new number.
    rules: TextRules | None = None  # The rows that were moved.
    shares: np.ndarray | None = None  # Of the clusters after it. Needed only with the two above.
    parents: tuple[np.ndarray, ...] = ()  # The tree after it, as in Levels. Format 2 left the other levels alone.

    @property
    def drops(self) -> bool:
        return bool((self.targets == DROPPED).any())

    @property
    def count(self) -> int:
        """The numbers in use, and those that edits have retired."""
        if self.shares is not None:
            return len(self.shares)
        return len(self.targets) + sum(len(split.numbers) - 1 for split in self.splits)

    def apply(
        self, paths: np.ndarray, level: int, posterior: np.ndarray, points: np.ndarray, texts: Sequence[str] | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The new clusters at the edited level, and their probabilities, which lack the share of dropped clusters."""
        clusters = paths[:, level]
        edited, moved = np.r_[self.targets, DROPPED][clusters].astype(clusters.dtype), self._moved(posterior)
        for split in self.splits:
            shares, members = split.mixture.posterior(points)[0], clusters == split.cluster
            edited[members] = split.numbers[shares[members].argmax(axis=1)]
            moved[:, split.cluster] -= posterior[:, split.cluster]
            moved[:, split.numbers] += posterior[:, [split.cluster]] * shares
        for finer, child, number in self.promotions:
            rows = np.flatnonzero(paths[:, finer] == child)
            moved[rows, number] = moved[rows, edited[rows]]
            moved[rows, edited[rows]] = 0
            edited[rows] = number
        if self.rules and texts is not None:
            placed = self.rules.placed(texts)
            edited[placed >= 0], moved[placed >= 0] = placed[placed >= 0], np.eye(self.count)[placed[placed >= 0]]
        return edited, moved

    def nested(self, paths: np.ndarray, level: int, evidence: Sequence[np.ndarray]) -> np.ndarray:
        """The other levels, from the edited one. ``evidence`` is as from Levels, and chooses a moved row's child."""
        paths, is_dropped = paths.copy(), paths[:, level] == DROPPED
        for above in reversed(range(level if self.parents else 0)):
            paths[:, above] = self.parents[above][paths[:, above + 1]]
        for below in range(level + 1, len(self.parents) + 1):
            parents = self.parents[below - 1]
            astray = np.flatnonzero((parents[paths[:, below]] != paths[:, below - 1]) | (paths[:, below] == DROPPED))
            known = evidence[below][astray]
            scores = np.pad(known, ((0, 0), (0, len(parents) - known.shape[1])), constant_values=np.finfo(float).min)
            paths[astray, below] = np.where(parents == paths[astray, below - 1, None], scores, -np.inf).argmax(axis=1)
        paths[is_dropped] = DROPPED
        return paths

    def heirs(self, cluster: int, children: Collection[tuple[int, int]] = ()) -> list[int]:
        """The clusters that take this one's place. ``children`` are its finer ones, which may be promoted."""
        if cluster == DROPPED:
            return [DROPPED]
        is_cut_up = self.rules is None  # In a move, a split only draws the border to another cluster.
        pieces = [n for split in self.splits if is_cut_up and split.cluster == cluster for n in split.numbers.tolist()]
        promoted = [number for finer, child, number in self.promotions if (finer, child) in children]
        return (pieces or [int(self.targets[cluster])]) + promoted

    def weights(self, before: np.ndarray) -> np.ndarray:
        if self.shares is not None:
            return self.shares
        weights = self._moved(before[None])[0]
        for split in self.splits:
            weights[split.numbers] = before[split.cluster] * split.mixture.weights
        return weights

    def _moved(self, shares: np.ndarray) -> np.ndarray:
        return shares @ (self.targets[:, None] == np.arange(self.count))
