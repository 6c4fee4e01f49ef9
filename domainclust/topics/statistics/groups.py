"""Computes each group's share of each topic, and which of those differ from the other groups' by more than chance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from domainclust.topics.statistics.ranges import LEVEL_FOR_MARKS, ends_of, wilson_range
from domainclust.topics.statistics.shares import Tally
from domainclust.topics.statistics.subsets import CheckedRows, CorrectedShares

FALSE_DISCOVERIES = 0.05


@dataclass(frozen=True)
class Groups:
    """Holds one of the user's columns, whose values divide the rows into groups."""

    column: str
    names: list[str]
    codes: np.ndarray  # For each sentence its index in names, or -1 for a blank cell.


@dataclass(frozen=True)
class GroupShares:
    """Holds how many rows of each group have each topic, and tests each group against the rest."""

    groups: Groups
    names: dict[int, str]  # By cluster, in the order of the columns.
    counts: np.ndarray  # (groups, clusters)
    rows: np.ndarray  # Each group's kept rows.
    without_group: int
    weights: np.ndarray  # (groups, 1), as from Tally.
    corrected: CorrectedShares | None = None  # With checks.

    @classmethod
    def of(
        cls, groups: Groups, tally: Tally, names: dict[int, str], checked: CheckedRows | None = None
    ) -> "GroupShares":
        """Counts the topics in each group.

        Args:
            groups: The rows' groups.
            tally: The rows' topics.
            names: The name of each cluster to report, by number.
            checked: The checks that correct the shares, if there are any.
        """
        counts, rows = tally.by(groups.codes, len(groups.names))
        weights = tally.weights(groups.codes, len(groups.names))[:, None]
        corrected = checked.by(groups.codes, len(groups.names)) if checked else None
        return cls(
            groups, names, counts[:, list(names)], rows, int(tally.is_kept.sum() - rows.sum()), weights, corrected
        )

    @property
    def shares(self) -> np.ndarray:
        """Returns the (groups, clusters) share of each group's kept rows that has each topic."""
        return self.corrected.ranges.middle if self.corrected else self.counts / np.maximum(self.rows, 1)[:, None]

    @property
    def shares_of_rest(self) -> np.ndarray:
        """Returns for each group the shares of all the other groups together."""
        return self._of_rest(self.shares)

    def _of_rest(self, shares: np.ndarray) -> np.ndarray:
        counts = shares * self.rows[:, None]
        others = np.maximum(self.rows.sum() - self.rows, 1)[:, None]
        return np.asarray((counts.sum(axis=-2, keepdims=True) - counts) / others)

    @property
    def ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the low and the high end for each share. Without checks they are Wilson's, for chance alone."""
        if self.corrected:
            return self.corrected.ranges[1:]
        return wilson_range(self.shares, self.weights * self.rows[:, None])

    @cached_property
    def differs(self) -> np.ndarray:
        """Returns a (groups, clusters) array: 1 where a share is higher than in the rest, -1 where lower, or 0.

        Benjamini and Hochberg's rule covers all cells together. With checks, a difference must also outlast the
        model's mistakes.
        """
        from scipy.stats import false_discovery_control  # It takes most of a second to import.

        p_values = self.p_values()
        is_tested = ~np.isnan(p_values)
        passes = np.zeros(p_values.shape, dtype=bool)
        if is_tested.any():
            passes[is_tested] = false_discovery_control(p_values[is_tested]) < FALSE_DISCOVERIES
        counted = self.counts / np.maximum(self.rows, 1)[:, None]
        marks = np.where(passes, np.sign(counted - self._of_rest(counted)), 0).astype(int)
        if self.corrected is None:
            return marks
        lowest, highest = self.corrected.draws
        low, high = ends_of(lowest - self._of_rest(highest), highest - self._of_rest(lowest), LEVEL_FOR_MARKS)
        is_supported = np.where(marks > 0, low > 0, high < 0) & (marks == np.sign(self.shares - self.shares_of_rest))
        return np.where(is_supported, marks, 0)

    def p_values(self) -> np.ndarray:
        """Returns the (groups, clusters) p-values of each group against the rest, or NaN where there is no test.

        They are those of Fisher's exact test, as twice the smaller tail.
        """
        from scipy.stats import hypergeom

        counts, rows = np.rint(self.weights * self.counts), np.rint(self.weights * self.rows[:, None])
        in_topic, total = counts.sum(axis=0), rows.sum()
        null = hypergeom(total, in_topic, rows)
        with np.errstate(all="ignore"):
            p_values = np.minimum(2 * np.minimum(null.cdf(counts), null.sf(counts - 1)), 1)
        return np.where((in_topic > 0) & (rows > 0) & (rows < total), p_values, np.nan)
