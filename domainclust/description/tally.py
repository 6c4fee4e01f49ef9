"""Counting the rows of each topic, in all and by period or group."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from domainclust.arithmetic.graphs import memberships


@dataclass(frozen=True)
class Tally:
    """Which rows have which topics. Shares are of the kept rows: those that are not dropped or set aside."""

    members: csr_array  # (rows, cluster numbers), with a one where a row has that topic.
    is_kept: np.ndarray
    siblings: np.ndarray | None = None  # For each sentence, how many its input row has. None if rows are whole.

    def by(self, codes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """(count, cluster numbers) rows of each topic, and (count,) kept rows. Those with the code -1 are left out."""
        by_code = memberships(codes + 1, count + 1).astype(np.int64)
        return (by_code @ self.members).toarray()[1:], (by_code @ self.is_kept.astype(np.int64))[1:]

    def weights(self, codes: np.ndarray, count: int) -> np.ndarray:
        """For each code, what a row counts for in a test or a range.

        This is one over Kish's design effect, for the worst case that an input row's sentences all say the same.
        """
        if self.siblings is None:
            return np.ones(count)
        rows, squares = (np.bincount(codes + 1, self.is_kept * each, count + 1)[1:] for each in (1, self.siblings))
        return np.asarray(rows / np.maximum(squares, 1))
