"""Counts each cluster's rows in each period, and finds the clusters that rise or fall."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from domainclust.topics.statistics.groups import Groups
from domainclust.topics.statistics.periods import Timeline, label_of
from domainclust.topics.statistics.ranges import LEVEL_FOR_MARKS, ends_of, wilson_range
from domainclust.topics.statistics.shares import Tally
from domainclust.topics.statistics.shifts import Shift, compared, shifts_within_groups
from domainclust.topics.statistics.subsets import CheckedRows, CorrectedShares

# Tuned: a share of the effective sample size. A column that keeps less is nearly a copy of the date.
_LEAST_OVERLAP = 0.25


class Doubt(NamedTuple):
    """A doubt is the reason why a shift in the counts is no trend."""

    shift: Shift
    column: str | None  # The column whose changing mix explains it. None stands for the model's mistakes.


@dataclass(frozen=True)
class Trends:
    """Holds the rows' periods and topics, and works out the topics' course over time from them."""

    timeline: Timeline
    names: dict[int, str]  # By cluster, in the order of the columns.
    tally: Tally
    groups: Groups | None = None  # A trend must then hold within these.
    checked: CheckedRows | None = None  # With checks, which correct the shares.
    other_columns: Callable[[], list[Groups]] = list  # It reads those of the user's columns that have few values.

    @cached_property
    def counts(self) -> np.ndarray:
        """Returns the (periods, clusters) rows of each topic."""
        return np.asarray(self._by_group[0].sum(axis=0))

    @cached_property
    def rows(self) -> np.ndarray:
        """Returns the number of kept rows in each period."""
        return np.asarray(self._by_group[1].sum(axis=0))

    @property
    def undated(self) -> int:
        """Returns the number of rows without a date."""
        return int((self.timeline.codes < 0).sum())

    @cached_property
    def shares(self) -> np.ndarray:
        """Returns the (periods, clusters) share of each period's kept rows that has each topic."""
        return self._corrected.ranges.middle if self._corrected else self.counts / np.maximum(self.rows, 1)[:, None]

    @property
    def ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the low and the high end for each share. Without checks they are Wilson's, for chance alone."""
        if self._corrected:
            return self._corrected.ranges[1:]
        return wilson_range(self.shares, self._effective[1].sum(axis=0)[:, None])

    @cached_property
    def steps(self) -> list[Shift]:
        """Returns the shifts that neither chance, a changing mix nor the model's mistakes explain, rises first."""
        explained = {doubt.shift for doubt in self.doubts}
        steps = (self._as_corrected(shift) for shift in self._candidates if shift not in explained)
        return sorted(steps, key=lambda shift: not shift.is_rise)

    @cached_property
    def doubts(self) -> list[Doubt]:
        """Lists the shifts that the counts show, and that are no trend."""
        doubts: dict[int, Doubt] = {}
        if self.groups:
            in_all_rows = Trends(self.timeline, self.names, self.tally)._candidates
            lost = (shift for shift in in_all_rows if shift.cluster not in {each.cluster for each in self._candidates})
            doubts |= {shift.cluster: Doubt(shift, self.groups.column) for shift in lost}
        for column in self.other_columns() if self._candidates else ():
            for shift in self.explained_by(column):
                doubts.setdefault(shift.cluster, Doubt(shift, column.column))
        for shift in self._candidates if self.checked else ():
            if not self._outlasts_mistakes(shift):
                doubts.setdefault(shift.cluster, Doubt(shift, None))
        return list(doubts.values())

    @cached_property
    def within_one_group(self) -> list[tuple[str, Shift]]:
        """Lists the shifts that one group's rows show, of topics that are no trend of all rows."""
        if self.groups is None:
            return []
        (counts, rows), marked = self._effective, {shift.cluster for shift in self.steps}
        found = []
        for code, name in enumerate(self.groups.names, 1):
            own = shifts_within_groups(counts[[code]], rows[[code]], further_tests=len(self.groups.names))
            found += [(name, shift) for shift in map(self._numbered, own) if shift.cluster not in marked]
        return found

    @property
    def can_be_tested(self) -> bool:
        """Returns whether some group has rows in two periods."""
        return bool(((self._by_group[1] > 0).sum(axis=1) > 1).any())

    def direction_of(self, cluster: int) -> str | None:
        """Returns "rising" or "falling" for a cluster that has a step, and otherwise None."""
        return next(("rising" if step.is_rise else "falling" for step in self.steps if step.cluster == cluster), None)

    def explained_by(self, groups: Groups) -> list[Shift]:
        """Returns the steps that lose half or more of their size within these groups, whose mix has changed."""
        if self.groups:  # The steps already hold within those, so both columns are held fixed.
            pairs = (self.groups.codes.astype(np.int64) + 1) * (len(groups.names) + 1) + groups.codes + 1
            kinds, codes = np.unique(pairs, return_inverse=True)
            groups = Groups(groups.column, [""] * len(kinds), codes)
        counts, rows = self._counts_within(groups)
        explained = []
        for step in self._candidates:
            periods = slice(step.since), slice(step.since, None)
            column = list(self.names).index(step.cluster)
            plain, within = compared(*self._by_group, *periods), compared(counts, rows, *periods)
            plain_size = _effective_size(plain.rows_before, plain.rows_after)
            overlaps = _effective_size(within.rows_before, within.rows_after) >= _LEAST_OVERLAP * plain_size
            if overlaps and (within.after - within.before)[column] / (step.after - step.before) <= 0.5:
                explained.append(step)
        return explained

    def label(self, period: int) -> str:
        """Returns the label of the period with this index."""
        return label_of(self.timeline.starts[period], self.timeline.period)

    @cached_property
    def _candidates(self) -> list[Shift]:
        """Gives the shifts in the model's guesses that are more than chance, at the same mix of the groups."""
        return list(map(self._numbered, shifts_within_groups(*self._effective)))

    def _numbered(self, shift: Shift) -> Shift:
        return shift._replace(cluster=list(self.names)[shift.cluster])

    @cached_property
    def _corrected(self) -> CorrectedShares | None:
        return self.checked.by(self.timeline.codes, len(self.timeline.starts)) if self.checked else None

    def _before_and_since(self, shift: Shift) -> tuple[CorrectedShares, int]:
        assert self.checked is not None
        sides = np.where(self.timeline.codes >= 0, self.timeline.codes >= shift.since, -1)
        return self.checked.by(sides, 2), list(self.names).index(shift.cluster)

    def _outlasts_mistakes(self, shift: Shift) -> bool:
        sides, column = self._before_and_since(shift)
        lowest, highest = (draws[:, :, column] for draws in sides.draws)
        low, high = ends_of(lowest[:, 1] - highest[:, 0], highest[:, 1] - lowest[:, 0], LEVEL_FOR_MARKS)
        return bool(low > 0 if shift.is_rise else high < 0)

    def _as_corrected(self, shift: Shift) -> Shift:
        """Moves a shift's two shares as far as the checks move those of all rows before it and since."""
        if self.checked is None:
            return shift
        sides, column = self._before_and_since(shift)
        spans = slice(shift.since), slice(shift.since, None)
        counted = np.array([self.counts[span, column].sum() / self.rows[span].sum() for span in spans])
        before, after = np.clip([shift.before, shift.after] + sides.ranges.middle[:, column] - counted, 0, 1).tolist()
        moved = shift._replace(before=before, after=after)
        return moved if moved.is_rise == shift.is_rise else shift

    @cached_property
    def _by_group(self) -> tuple[np.ndarray, np.ndarray]:
        return self._counts_within(self.groups)

    @cached_property
    def _effective(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the counts and rows by group, scaled to the number of independent rows that they are worth."""
        counts, rows = self._by_group
        weights = self.tally.weights(self._cells(self.groups), rows.size).reshape(rows.shape)
        return counts * weights[:, :, None], rows * weights

    def _cells(self, groups: Groups | None) -> np.ndarray:
        """Returns for each row a number for its group and period together, or -1 if it has no date."""
        periods = self.timeline.codes.astype(np.int64)
        if groups is None:
            return periods
        return np.where(periods >= 0, (groups.codes.astype(np.int64) + 1) * len(self.timeline.starts) + periods, -1)

    def _counts_within(self, groups: Groups | None) -> tuple[np.ndarray, np.ndarray]:
        """Returns the (groups, periods, clusters) counts, and (groups, periods) rows.

        Rows without a group form one more.
        """
        count = len(groups.names) + 1 if groups else 1
        periods = len(self.timeline.starts)
        counts, rows = self.tally.by(self._cells(groups), count * periods)
        return counts[:, list(self.names)].reshape(count, periods, -1), rows.reshape(count, periods)


def _effective_size(rows_before: float, rows_after: float) -> float:
    """Returns the effective sample size of a difference between two shares."""
    return rows_before * rows_after / max(rows_before + rows_after, 1)
