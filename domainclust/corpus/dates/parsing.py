"""A column of dates. What one cell cannot tell, such as day against month, the whole column settles.

dateutil and pandas decide cell by cell or from the first, and so can swap day and month without a word.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import regex

from domainclust.corpus.dates.months import months_of
from domainclust.errors import DomainclustError

NO_DATE = 0  # Days are ordinals, which start at 1.
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)(?:$|[T ])")
_COMPACT = re.compile(r"((?:19|20)\d\d)(?:([01]\d)(?:([0-3]\d)(?:T.*|[0-2]\d[0-5]\d[0-5]\d)?)?)?(?:\.0)?")
_NUMBER = re.compile(r"-?\d{1,19}(?:[.,]\d+)?(?:[eE]\+?\d\d?)?")
_TIME = re.compile(
    r"\d{1,2}[:h時时]\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*(?:GMT|UTC)?\s?[+-]\d\d:?(?:\d\d)?\b)?|\d+ ?[AaPp][Mm]\b"
)
_WORD, _DIGITS = regex.compile(r"[\p{L}\p{M}]{2,}"), re.compile(r"\d+")
_LONGEST = 80
_PIVOT_YEAR = 69  # As in POSIX: 68 is 2068.
_EPOCH, _WORKBOOK_EPOCH = date(1970, 1, 1).toordinal(), date(1899, 12, 30).toordinal()
# What a number counts, by its size: the least and the most, the day of 0, and how many make a day.
_UNITS = {
    "a workbook's day numbers": (1e4, 1e5, _WORKBOOK_EPOCH, 1),
    "seconds since 1970, in UTC": (1e8, 1e11, _EPOCH, 86_400),
    "milliseconds since 1970, in UTC": (1e11, 1e14, _EPOCH, 86_400e3),
    "microseconds since 1970, in UTC": (1e14, 1e17, _EPOCH, 86_400e6),
    "nanoseconds since 1970, in UTC": (1e17, 1e20, _EPOCH, 86_400e9),
}
_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = "day first", "month first", "year first"
_POSITIONS = {_DAY_FIRST: (2, 1, 0), _MONTH_FIRST: (2, 0, 1), _YEAR_FIRST: (0, 1, 2)}  # Of year, month and day.


class _Written(NamedTuple):
    numbers: tuple[str, ...]
    words: tuple[str, ...]
    has_dots: bool

    @property
    def may_name_month(self) -> bool:
        """It has words, and a year alone or with a day."""
        lengths = sorted(map(len, self.numbers))
        return bool(self.words) and lengths in ([4], [1, 2], [2, 2], [1, 4], [2, 4])

    @property
    def example(self) -> str:
        return "/".join(self.numbers)


@dataclass(frozen=True)
class Dates:
    days: np.ndarray  # For each cell its day, or NO_DATE.
    guesses: list[str]  # How the column was read, where a cell could not tell.
    filled: int  # The cells that hold anything.
    unread: str | None  # One of those that hold no date.


def read_dates(cells: Iterable[Any], day_first: bool | None = None) -> Dates:
    column = _Column()
    codes = np.fromiter(map(column.code_of, cells), np.int32)
    day_of, guesses = column.days(day_first)
    days = np.array([day_of.get(form, NO_DATE) for form in column.codes], dtype=np.int32)[codes]
    unread = (text for form, text in column.examples.items() if form is not None and not day_of.get(form))
    return Dates(days, guesses, int(np.count_nonzero(codes)), next(unread, None))


_Form = date | float | _Written | None


@dataclass
class _Column:
    """Cells that differ only in their time of day share a form, which is worked out once."""

    codes: dict[_Form, int] = field(default_factory=lambda: {None: 0})
    examples: dict[_Form, str] = field(default_factory=dict)

    def code_of(self, cell: Any) -> int:
        text = "" if cell is None else str(cell).strip()
        if (form := _form_of(text)) not in self.codes:
            self.codes[form] = len(self.codes)
            if not isinstance(form, float):
                self.examples[form] = text[:_LONGEST]
        return self.codes[form]

    def days(self, day_first: bool | None) -> tuple[dict[_Form, int], list[str]]:
        written = [form for form in self.codes if isinstance(form, _Written)]
        days: dict[Any, int] = {form: form.toordinal() for form in self.codes if isinstance(form, date)}
        counted, unit = _from_numbers([form for form in self.codes if isinstance(form, float)])
        by_name = [form for form in written if form.may_name_month]
        months = months_of({form.words for form in by_name}) if by_name else {}
        days |= {form: _with_month(form, months[form.words]) for form in by_name if form.words in months}
        in_digits = [form for form in written if form not in days and len(form.numbers) in (2, 3)]
        ordered, order = _from_digits(in_digits, day_first)
        return days | counted | ordered, [guess for guess in (order, unit) if guess]


def _form_of(text: str) -> _Form:
    if text.casefold() in ("", "nan", "nat", "<na>", "none", "null", "0"):
        return None
    if found := _ISO.match(text) or _COMPACT.fullmatch(text):
        day = _ordinal(found[1], found[2] or 1, found[3] or 1)
        if day:
            return date.fromordinal(day)
    if _NUMBER.fullmatch(text) and not re.fullmatch(r"\d\d?\.\d{4}|\d{4}\.\d\d?", text):
        return float(text.replace(",", "."))
    rest = _TIME.sub(" ", text) if len(text) <= _LONGEST else ""
    words = tuple(_WORD.findall(rest.casefold()))
    return _Written(tuple(_DIGITS.findall(rest)), words, bool(re.search(r"\d\. ?\d+\.", rest)))


def _ordinal(year: str, month: str | int, day: str | int) -> int:
    if len(year) not in (2, 4):
        return NO_DATE
    century = 0 if len(year) == 4 else 2000 if int(year) < _PIVOT_YEAR else 1900
    try:
        return date(century + int(year), int(month), int(day)).toordinal()
    except (ValueError, OverflowError):
        return NO_DATE


def _with_month(form: _Written, month: int) -> int:
    """Beside a month's name, the year is the number of four digits, or else the last."""
    if len(form.numbers) == 1:
        return _ordinal(form.numbers[0], month, 1)
    day, year = form.numbers[::-1] if len(form.numbers[0]) == 4 else form.numbers
    return _ordinal(year, month, day)


def _from_numbers(numbers: list[float]) -> tuple[dict[Any, int], str | None]:
    usual = median(map(abs, numbers)) if numbers else 0
    for name, (least, most, origin, per_day) in _UNITS.items():
        if least <= usual < most:
            days = {number: origin + int(number // per_day) for number in numbers if abs(number) < most}
            return {number: day for number, day in days.items() if 0 < day <= date.max.toordinal()}, name
    return {}, None


def _from_digits(forms: list[_Written], day_first: bool | None) -> tuple[dict[Any, int], str | None]:
    days, open_forms = {}, []
    for form in forms:
        if len(form.numbers) == 2:
            month, year = sorted(form.numbers, key=len)
            days[form] = _ordinal(year, month, 1) if len(year) == 4 else NO_DATE
        elif len(form.numbers[0]) == 4:
            days[form] = _ordinal(*form.numbers)
        else:
            open_forms.append(form)
    readings = {
        order: {form: day for form in open_forms if (day := _ordinal(*(form.numbers[at] for at in positions)))}
        for order, positions in _POSITIONS.items()
    }
    if not any(readings.values()):
        return days, None
    order = _settled_order(readings, day_first)
    return days | readings[order], order


def _settled_order(readings: dict[str, dict[_Written, int]], day_first: bool | None) -> str:
    """``readings`` has, for each order, the forms that it can read."""
    by_day, by_month = readings[_DAY_FIRST], readings[_MONTH_FIRST]
    only_by_day, only_by_month = (
        [f for f in own if f not in other] for own, other in ((by_day, by_month), (by_month, by_day))
    )
    if len(readings[_YEAR_FIRST]) > len(by_day | by_month):
        return _YEAR_FIRST
    if day_first is not None:
        against = only_by_month if day_first else only_by_day
        if against and not (only_by_day and only_by_month):
            raise DomainclustError(f"{against[0].example} cannot be read as trends.day_first says. Leave that out.")
        return _DAY_FIRST if day_first else _MONTH_FIRST
    if only_by_day and only_by_month:
        raise DomainclustError(
            f"Some dates have the day first, as {only_by_day[0].example}, and some the month, as "
            f"{only_by_month[0].example}. Write them all alike, best as 2025-03-31."
        )
    if only_by_month:
        return _MONTH_FIRST
    in_doubt = [form for form in by_day if not form.has_dots and by_day[form] != by_month.get(form)]
    if only_by_day or not in_doubt:  # With dots, the day comes first wherever they are used.
        return _DAY_FIRST
    raise DomainclustError(
        f"No date tells whether the day or the month comes first in {in_doubt[0].example}, as none has a day past 12. "
        "Add trends.day_first=true or trends.day_first=false."
    )
