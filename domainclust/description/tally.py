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
    weight: float = 1.0  # What a row counts for in a test. It is less than 1 where sentences share an input row.

    def by(self, codes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """(count, cluster numbers) rows of each topic, and (count,) kept rows. Those with the code -1 are left out."""
        by_code = memberships(codes + 1, count + 1).astype(np.int64)
        return (by_code @ self.members).toarray()[1:], (by_code @ self.is_kept.astype(np.int64))[1:]


def weight_of_sentences(input_rows: np.ndarray) -> float:
    """Kish's correction, for the worst case that the sentences of one input row all say the same."""
    sizes = np.unique(input_rows, return_counts=True)[1].astype(float)
    return float(sizes.sum() / (sizes**2).sum())
