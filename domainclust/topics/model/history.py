"""Records what a model remembers of the text that it has learned from, without the text."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from domainclust.storage.state import storable

_MOST_HASHES = 50_000  # Limit.


@storable("history")
@dataclass(frozen=True)
class TextHistory:
    """Holds the hashes of a model's latest texts, its clusters' sizes, and which reference rows are recent."""

    hashes: np.ndarray = field(default_factory=lambda: np.zeros(0, np.uint64))  # Of the latest texts, newest first.
    sizes: tuple[int, ...] = ()  # Each cluster's rows in the latest text. An edit of the clusters clears them.
    is_recent: np.ndarray | None = None  # For each reference row, whether an update put it in an old cluster.

    def recent_with(self, is_new: np.ndarray) -> np.ndarray:
        """Returns a mask of the rows that count as recent: the new ones, and the last updates' up to half of all.

        Args:
            is_new: A mask over the reference rows followed by the new rows, true for the new ones.
        """
        is_recent = is_new.copy()
        if self.is_recent is not None:
            is_recent[: len(self.is_recent)] = self.is_recent
        return is_new | (is_recent & (is_recent[::-1].cumsum()[::-1] <= len(is_new) / 2))

    def with_texts(self, hashes: np.ndarray) -> "TextHistory":
        """Returns the history with these texts' hashes put first. Past the limit, the oldest batches go first."""
        earlier = self.hashes[~np.isin(self.hashes, hashes)]
        return replace(self, hashes=np.r_[np.unique(hashes), earlier][:_MOST_HASHES])

    def with_sizes(self, sizes: Sequence[int]) -> "TextHistory":
        """Returns the history with the clusters' sizes in the latest text.

        A smaller text replaces only its share of the old sizes, so that they stay large enough to compare with.
        """
        weight_of_old = max(0, 1 - sum(sizes) / max(sum(self.sizes), 1))
        blended = (size + round(weight_of_old * old) for size, old in zip_longest(sizes, self.sizes, fillvalue=0))
        return replace(self, sizes=tuple(blended))
