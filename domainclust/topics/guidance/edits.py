"""Applies a user's edits as a layer over a model's clusters.

A row first gets its cluster as it always did, and only then is that cluster cut up, renumbered or dropped. So an edit
moves no row of a cluster that it does not name.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from domainclust.clustering.mixture import Mixture, from_partition
from domainclust.storage.state import storable
from domainclust.topics.guidance.rejections import Rejections
from domainclust.topics.guidance.transfer import Transfer

DROPPED = -1


@storable("split")
@dataclass(frozen=True)
class Split:
    """A split holds the borders within one cluster, as a mixture on the smoothed vectors."""

    cluster: int
    mixture: Mixture
    numbers: np.ndarray  # The pieces' numbers: first the cluster's own, and then new ones, or clusters that take rows.

    @classmethod
    def of(cls, cluster: int, smoothed: np.ndarray, pieces: np.ndarray, numbers: Sequence[int]) -> "Split":
        """Fits the borders to a sample of the cluster's rows.

        Args:
            cluster: The number of the cluster that is split.
            smoothed: The (rows, columns) smoothed vectors of the sample.
            pieces: The (rows,) piece of each row, as a position in ``numbers``.
            numbers: The cluster number that each piece gets.
        """
        points = smoothed.astype(np.float64)
        return cls(cluster, from_partition(points, pieces, len(numbers), True, points.var(axis=0)), np.array(numbers))

    def clusters_of(self, smoothed: np.ndarray) -> np.ndarray:
        """Returns the cluster number of the piece in which each of the (rows, columns) smoothed vectors falls."""
        return self.numbers[self.mixture.posterior(smoothed)[0].argmax(axis=1)]


@storable("edit")
@dataclass(frozen=True)
class Edit:
    """An edit renumbers, merges, drops, splits or promotes the clusters of one level, or transfers rows among them."""

    targets: np.ndarray  # For each old cluster, its new number or DROPPED.
    splits: tuple[Split, ...] = ()
    promotions: tuple[tuple[int, int, int], ...] = ()  # A finer level, its cluster, and that one's new number.
    shares: np.ndarray | None = None  # The clusters' shares after the edit, where they do not follow from those before.
    parents: tuple[np.ndarray, ...] = ()  # The tree after the edit, as in Levels. Format 2 left the other levels alone.
    transfer: Transfer | None = None  # What topics and answers move. It comes after all of the above.
    rejections: Rejections = field(default_factory=Rejections)  # It moves none of these rows into their cluster.
    # A row without any topic goes to one of these if its nearest is dropped. Before 0.5 it was dropped too.
    for_untagged: tuple[int, ...] = ()

    @property
    def drops(self) -> bool:
        """Returns whether the edit drops any cluster."""
        return bool((self.targets == DROPPED).any())

    @property
    def count(self) -> int:
        """Returns how many cluster numbers there are after the edit, including those that edits have retired."""
        if self.shares is not None:
            return len(self.shares)
        return len(self.targets) + sum(len(split.numbers) - 1 for split in self.splits)

    def apply(
        self, labels_by_level: np.ndarray, level: int, posterior: np.ndarray, smoothed: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns the rows' new clusters at the edited level, and their (rows, count) probabilities.

        The probabilities lack the share of dropped clusters.

        Args:
            labels_by_level: The (rows, levels) clusters before the edit.
            level: The level that is edited.
            posterior: The (rows, clusters) probabilities at that level before the edit.
            smoothed: The (rows, columns) smoothed vectors. Only an edit with splits needs them.
        """
        clusters = labels_by_level[:, level]
        edited = np.r_[self.targets, DROPPED][clusters].astype(clusters.dtype)
        moved = self.moved(posterior)
        for split in self.splits:
            assert smoothed is not None
            shares, members = split.mixture.posterior(smoothed)[0], clusters == split.cluster
            edited[members] = split.numbers[shares[members].argmax(axis=1)]
            moved[:, split.cluster] -= posterior[:, split.cluster]
            moved[:, split.numbers] += posterior[:, [split.cluster]] * shares
        for finer, child, number in self.promotions:
            rows = np.flatnonzero(labels_by_level[:, finer] == child)
            moved[rows, number] = moved[rows, edited[rows]]
            moved[rows, edited[rows]] = 0
            edited[rows] = number
        return edited, moved

    def membership_after(
        self, membership: np.ndarray, labels_by_level: np.ndarray, level: int, smoothed: np.ndarray | None
    ) -> np.ndarray:
        """Returns the (rows, count) mask of each row's topics after the edit, where rows may have several.

        A merged topic has its parts' rows, and a split divides them.

        Args:
            membership: The (rows, clusters) mask before the edit.
            labels_by_level: The (rows, levels) clusters before the edit.
            level: The level that is edited.
            smoothed: The (rows, columns) smoothed vectors. Only an edit with splits needs them.
        """
        edited = self.moved(membership)
        for split in self.splits:
            assert smoothed is not None
            if len(rows := np.flatnonzero(membership[:, split.cluster])):
                edited[rows, split.cluster] = False
                edited[rows, split.clusters_of(smoothed[rows])] = True
        for finer, child, number in self.promotions:
            rows = np.flatnonzero((labels_by_level[:, finer] == child) & membership.any(axis=1))
            edited[rows, labels_by_level[rows, level]] = False
            edited[rows, number] = True
        return edited

    def successors(self, cluster: int) -> list[int]:
        """Returns the clusters that take this one's place after a merge, split or drop."""
        if cluster == DROPPED:
            return [DROPPED]
        pieces = [number for split in self.splits if split.cluster == cluster for number in split.numbers.tolist()]
        return pieces or [int(self.targets[cluster])]

    def weights(self, before: np.ndarray) -> np.ndarray:
        """Returns the clusters' shares after the edit, given their shares before it."""
        if self.shares is not None:
            return self.shares
        weights = self.moved(before[None])[0]
        for split in self.splits:
            weights[split.numbers] = before[split.cluster] * split.mixture.weights
        return weights

    def moved(self, shares: np.ndarray) -> np.ndarray:
        """Adds each column of a (rows, old clusters) array to that of the cluster's new number."""
        if np.array_equal(self.targets, np.arange(len(self.targets))):  # Far quicker, and true of most edits.
            return np.pad(shares, ((0, 0), (0, self.count - len(self.targets))))
        return shares @ (self.targets[:, None] == np.arange(self.count))


def nested(
    labels_by_level: np.ndarray, level: int, tree: Sequence[np.ndarray], evidence: Sequence[np.ndarray]
) -> np.ndarray:
    """Returns the (rows, levels) clusters with the other levels made to agree with an edited one.

    Args:
        labels_by_level: The (rows, levels) clusters, already edited at ``level``.
        level: The level that the others follow.
        tree: For each level but the first, its clusters' numbers one level up.
        evidence: Each level's scores from ``Levels.evidence``, which choose a moved row's cluster at finer levels.
    """
    labels, is_dropped = labels_by_level.copy(), labels_by_level[:, level] == DROPPED
    for above in reversed(range(level if tree else 0)):
        labels[:, above] = tree[above][labels[:, above + 1]]
    for below in range(level + 1, len(tree) + 1):
        parents = tree[below - 1]
        astray = np.flatnonzero((parents[labels[:, below]] != labels[:, below - 1]) | (labels[:, below] == DROPPED))
        known = evidence[below][astray]
        scores = np.pad(known, ((0, 0), (0, len(parents) - known.shape[1])), constant_values=np.finfo(float).min)
        labels[astray, below] = np.where(parents == labels[astray, below - 1, None], scores, -np.inf).argmax(axis=1)
    labels[is_dropped] = DROPPED
    return labels
