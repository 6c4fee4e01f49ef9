"""Records the rows of which the user has said "not this topic", by a hash of their text."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from domainclust.storage.state import storable


@storable("rejections")
@dataclass(frozen=True)
class Rejections:
    """Holds an entry for each pair of a text and a cluster that it must stay out of."""

    hashes: np.ndarray = field(default_factory=partial(np.zeros, 0, np.uint64))
    clusters: np.ndarray = field(default_factory=partial(np.zeros, 0, np.int64))
    reduced: np.ndarray = field(default_factory=partial(np.zeros, (0, 0), np.float32))
    # Whether the row was in that cluster, and so needs another. One that was only kept from joining has its own.
    has_left: np.ndarray = field(default_factory=partial(np.zeros, 0, bool))

    def __len__(self) -> int:
        return len(self.hashes)

    def then(self, later: "Rejections") -> "Rejections":
        """Returns these rejections followed by later ones."""
        reduced = np.vstack([self.reduced, later.reduced]) if len(self) else later.reduced
        hashes, clusters = np.r_[self.hashes, later.hashes], np.r_[self.clusters, later.clusters]
        return Rejections(hashes, clusters, reduced, np.r_[self.has_left, later.has_left])

    def take(self, entries: np.ndarray) -> "Rejections":
        """Returns some of the entries, by their indices or a mask."""
        return Rejections(self.hashes[entries], self.clusters[entries], self.reduced[entries], self.has_left[entries])

    def renumbered(self, successors: Callable[[int], list[int]]) -> "Rejections":
        """Returns the rejections after an edit.

        Args:
            successors: Maps an old cluster to the clusters that its rejected rows must now stay out of.
        """
        by_entry = list(map(successors, self.clusters.tolist()))
        kept = self.take(np.arange(len(self)).repeat(np.array(list(map(len, by_entry)), np.intp)))
        return replace(kept, clusters=np.array([n for own in by_entry for n in own], np.int64))

    def barred(self, hashes: np.ndarray, count: int) -> np.ndarray:
        """Returns a (texts, count) mask of the clusters that the texts with these hashes must stay out of."""
        barred = np.zeros((len(hashes), count), dtype=bool)
        for cluster in np.unique(self.clusters).tolist():
            barred[:, cluster] = np.isin(hashes, self.hashes[self.clusters == cluster])
        return barred
