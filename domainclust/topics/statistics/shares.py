"""Computes each topic's share of the rows: as the model counts it, or as random checks correct it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from domainclust.arithmetic.graphs import memberships
from domainclust.topics.statistics.ranges import (
    ShareRange,
    Strata,
    drawn_counts,
    drawn_share,
    ends_of,
    widened,
)


class TopicCounts(NamedTuple):
    """Holds how many rows have each topic, and how many were kept and dropped."""

    rows: list[int]  # By cluster number, how many rows have the topic.
    kept: int  # The rows that shares are of.
    dropped: int = 0


@dataclass(frozen=True)
class Checks:
    """Holds random rows that the user has answered without a suggestion, with the guesses of the fit from before them.

    A later fit may have learned from what the checks showed, so they would flatter it.
    """

    guesses: np.ndarray  # (checks, cluster numbers) of bool: what that fit gives each row.
    truths: np.ndarray  # What the user gave it.
    is_junk: np.ndarray  # (checks,): the fit keeps the row, but the user gave it a topic that is dropped.
    counts: TopicCounts  # The fit's counts of all rows.
    known: TopicCounts  # The counts of the rows that the user had placed, checks included. They need no correction.
    blanks: np.ndarray  # The guesses for the rows that were left blank before the last one that was answered.
    is_of_earlier_fit: bool = False  # Whether the model has been taught since.

    def __len__(self) -> int:
        return len(self.truths)

    @property
    def passed_over(self) -> int:
        """Counts the rows that were left blank."""
        return len(self.blanks)

    def strata(self, numbers: Sequence[int], rows: np.ndarray | slice = slice(None)) -> Strata:
        """Counts some or all of the checks in the strata of these clusters."""
        return Strata.of(self.guesses[rows][:, numbers], self.truths[rows][:, numbers])


@dataclass(frozen=True)
class Shares:
    """Holds the counts behind the topics' shares, and any checks that correct them."""

    names: dict[int, str]  # By cluster, in the order of the arrays below.
    counts: TopicCounts
    several: bool = False  # Whether a row may have several topics, or none.
    unit: str = "rows"
    checks: Checks | None = None
    withdrawn: str | None = None  # Why there are no checks, though the user has answered some.
    earlier: TopicCounts | None = None  # The counts of the run that the model came from.
    estimated_from: int | None = None  # Set if the counts are only estimated, from that many random rows.
    model_answers: int = 0  # The rows that a language model has labelled.
    stock_topics: Collection[int] = ()  # Found topics that are little but one stock reply, and so never lead.

    @property
    def rows(self) -> np.ndarray:
        """Returns the number of rows of each named topic."""
        return np.array(self.counts.rows)[list(self.names)]

    @property
    def counted(self) -> np.ndarray:
        """Returns each topic's share of the kept rows, as the model counts it."""
        return self.rows / max(self.counts.kept, 1)

    @property
    def counted_earlier(self) -> np.ndarray:
        """Returns each topic's share in the run that the model came from, which is 0 for a topic that is new since."""
        assert self.earlier is not None
        rows = dict(enumerate(self.earlier.rows))
        return np.array([rows.get(number, 0) for number in self.names]) / max(self.earlier.kept, 1)

    @property
    def best(self) -> np.ndarray:
        """Returns the corrected shares if there are checks, and otherwise the counted ones."""
        return self.corrected.middle if self.corrected else self.counted

    @property
    def unchecked(self) -> int:
        """Returns how many kept rows are not known from the user: all of them, if there are no checks."""
        return self.checks.counts.kept - self.checks.known.kept if self.checks else self.counts.kept

    @property
    def base(self) -> float:
        """Returns the number of rows that shares are of, less the kept ones that checks suggest should be dropped."""
        if not self.checks:
            return self.counts.kept
        return self.checks.counts.kept - self.unchecked * float(self.checks.is_junk.mean())

    @cached_property
    def corrected(self) -> ShareRange | None:
        """Returns the shares as the checks correct them, with their ranges, or None without checks."""
        if not (checks := self.checks):
            return None
        numbers, unchecked = list(self.names), self.unchecked
        known, strata = np.array(checks.known.rows)[numbers], checks.strata(numbers)
        # An estimated count may fall short of the known rows.
        guessed = np.clip(np.array(checks.counts.rows)[numbers] - known, 0, unchecked)
        middle = (np.stack([unchecked - guessed, guessed]) * strata.rates_for_shares).sum(axis=0)
        if not self.several and middle.any():  # Each topic is estimated by itself, but together they fill the rows.
            middle = middle * unchecked * checks.truths[:, numbers].any(axis=1).mean() / middle.sum()
        middle = np.minimum((known + middle) / max(self.base, 1), 1)

        junk = drawn_share(int(checks.is_junk.sum()), len(checks)) if checks.is_junk.any() else 0
        bases = np.maximum(checks.counts.kept - unchecked * junk, 1)
        extremes = strata.with_blanks(checks.blanks[:, numbers])
        low, high = ends_of(*((known + drawn_counts(guessed, unchecked, each)) / bases for each in extremes))
        shares = ShareRange(middle, np.minimum(low, middle), np.clip(high, middle, 1))
        return widened(shares, self.estimated_from) if self.estimated_from else shares


@dataclass(frozen=True)
class Tally:
    """A tally records which rows have which topics.

    Shares are of the kept rows: those that are not dropped or set aside.
    """

    members: csr_array  # (rows, cluster numbers), with a one where a row has that topic.
    is_kept: np.ndarray
    siblings: np.ndarray | None = None  # For each sentence, how many its input row has. None if rows are whole.

    def by(self, codes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Counts rows by code, and returns the (count, cluster numbers) rows of each topic and the (count,) kept rows.

        Args:
            codes: Each row's code, such as its group or its period. Rows with -1 are left out.
            count: The number of codes.
        """
        by_code = memberships(codes + 1, count + 1).astype(np.int64)
        return (by_code @ self.members).toarray()[1:], (by_code @ self.is_kept.astype(np.int64))[1:]

    def weights(self, codes: np.ndarray, count: int) -> np.ndarray:
        """Returns for each code what one of its rows counts for in a test or a range.

        This is one over Kish's design effect, for the worst case that an input row's sentences all say the same.

        Args:
            codes: Each row's code, such as its group or its period. Rows with -1 are left out.
            count: The number of codes.
        """
        if self.siblings is None:
            return np.ones(count)
        rows, squares = (np.bincount(codes + 1, self.is_kept * each, count + 1)[1:] for each in (1, self.siblings))
        return np.asarray(rows / np.maximum(squares, 1))
