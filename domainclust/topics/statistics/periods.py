"""Finds the period that each sentence falls in.

Days are ordinals, as from ``date.toordinal``.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from domainclust.corpus.dates.spellings import NO_DATE
from domainclust.errors import DomainclustError, require_choice

PERIODS = ("day", "week", "month", "quarter", "year")
_MOST_FOR_AUTO, _LEAST_FOR_AUTO = 48, 4  # Periods that a small chart shows well.
_ROWS_PER_PERIOD = 30  # Tuned: with fewer, shares are mostly chance.
_STRAY_SHARE = 0.01  # The share of dates that is ignored at each end. One such as 1900-01-01 often stands for none.
_MOST_PERIODS = 5000  # Limit.
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class TrendSettings:
    """These settings give the length of a period, and whether dates are written with the day first."""

    period: str = "auto"
    day_first: bool | None = None

    def __post_init__(self) -> None:
        require_choice("trends.period", self.period, ("auto", *PERIODS))
        if self.day_first is not None:
            require_choice("trends.day_first", self.day_first, (True, False))


@dataclass(frozen=True)
class Timeline:
    """A timeline assigns each dated sentence to a period."""

    period: str
    starts: list[date]  # The first days of the periods that have rows, ascending.
    codes: np.ndarray  # For each sentence its index in starts, or -1.

    @classmethod
    def of(cls, days: np.ndarray, period: str = "auto") -> "Timeline":
        """Divides the rows into periods.

        Args:
            days: Each row's day, or NO_DATE. At least one must be a date.
            period: One of PERIODS, or "auto" to choose one that suits the dates.
        """
        is_dated = days != NO_DATE
        period = _fitting_period(days[is_dated]) if period == "auto" else period
        starts, own = np.unique(first_days(days[is_dated], period), return_inverse=True)
        if len(starts) > _MOST_PERIODS:
            raise DomainclustError(
                f"That makes {len(starts):,} periods, of {_MOST_PERIODS:,} at most. Raise trends.period."
            )
        codes = np.full(len(days), -1, dtype=np.int32)
        codes[is_dated] = own
        return cls(period, list(map(date.fromordinal, starts.tolist())), codes)


def first_days(days: np.ndarray, period: str) -> np.ndarray:
    """Returns the first day of the period that each day falls in. A week starts on Monday."""
    if period == "day":
        return days.copy()
    if period == "week":
        return days - (days - 1) % 7
    months = (days - _EPOCH).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
    months -= months % {"month": 1, "quarter": 3, "year": 12}[period]
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + _EPOCH


def label_of(start: date, period: str) -> str:
    """Returns the label of the period that begins on this day, such as 2024, 2024 Q1, 2024-03 or 2024-03-18."""
    if period == "year":
        return f"{start.year}"
    if period == "quarter":
        return f"{start.year} Q{(start.month + 2) // 3}"
    if period == "month":
        return start.isoformat()[:7]
    return start.isoformat()


def label_alone(start: date, period: str) -> str:
    """Returns a label that needs no heading to explain it. A week's first day alone would be taken for a day."""
    return f"week of {start.isoformat()}" if period == "week" else label_of(start, period)


def _fitting_period(days: np.ndarray) -> str:
    """Returns the finest period that gives few enough periods, with enough rows each, and that the dates resolve."""
    first, last = np.quantile(days, [_STRAY_SHARE, 1 - _STRAY_SHARE], method="nearest")
    counts = [len(np.unique(first_days(np.arange(first, last + 1), period))) for period in PERIODS]
    for period, coarser, count, fewer in zip(PERIODS, PERIODS[1:], counts, counts[1:], strict=False):
        is_too_fine = any((first_days(days, each) == days).all() for each in PERIODS[PERIODS.index(coarser) :])
        is_too_thin = len(days) < _ROWS_PER_PERIOD * count and fewer >= _LEAST_FOR_AUTO
        if count <= _MOST_FOR_AUTO and not is_too_fine and not is_too_thin:
            return period
    return PERIODS[-1]
