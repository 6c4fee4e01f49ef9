"""Finds a corpus's column of dates, and the columns that look like one."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from domainclust.corpus.corpus import Corpus, labelled_rows
from domainclust.corpus.dates.parsing import read_dates
from domainclust.corpus.dates.spellings import NO_DATE
from domainclust.corpus.questions import question_cell
from domainclust.corpus.rows import Part, Reading
from domainclust.corpus.spread import SpreadCorpus
from domainclust.corpus.tables.columns import stated
from domainclust.engines.base import Engine
from domainclust.errors import DomainclustError, require_choice

_ROWS_GLANCED_AT = 50
_MOST_LISTED = 30
_SHARE_OF_DATES = 0.8
_LIKELY_DAYS = date(1900, 1, 1).toordinal(), date(2100, 1, 1).toordinal()
_NAME_OF_TIME = re.compile(r"date|datum|time|epoch|created|updated|posted|sent\b|year|_at$|utc|^ts$", re.IGNORECASE)


def cells_in(corpus: Corpus, column: str | int, setting: str = "data.time_column") -> Iterator[Any]:
    """Yields a column's cell for each sentence, or None where its record lacks the column.

    Args:
        corpus: The corpus, whose source is read again.
        column: The column's name, or its number from 1.
        setting: The setting that named the column, as errors name it.
    """
    keys: dict[tuple[str, ...], str | None] = {}
    for _, part, row in corpus.reread():
        if row.text.strip():
            cells = {**part.reader.cells(row.record), **question_cell(part, row)}
            if (names := tuple(cells)) not in keys:
                keys[names] = next((names[index] for index in stated(names, column)), None)
            yield None if (key := keys[names]) is None else cells[key]
    if not (known := list(dict.fromkeys(name for names in keys for name in names))):
        raise DomainclustError(f"{setting} needs a corpus with columns, such as a CSV file. Name one, or leave it out.")
    if not any(keys.values()):
        require_choice(setting, column, known[:_MOST_LISTED])


def columns_like_dates(corpus: Corpus, engine: Engine) -> list[str]:
    """Returns the names of the columns that look like dates.

    It judges by the first rows, which stay with the workers if those read the corpus.
    """
    glance = partial(_like_dates, corpus.parts[:_ROWS_GLANCED_AT], corpus.readings)
    return engine.call(glance) if isinstance(corpus, SpreadCorpus) else glance()


def _like_dates(parts: list[Part], readings: list[Reading]) -> list[str]:
    rows = islice(labelled_rows(parts, with_labels=False), _ROWS_GLANCED_AT)
    first = [part.reader.cells(row.record) for _, part, row in rows]
    texts = {name for reading in readings for name in reading.text_columns}
    names = dict.fromkeys(name for cells in first for name in cells if name not in texts)
    return [name for name in names if looks_like_dates(name, [cells.get(name) for cells in first])]


def days_if_dates(name: str, cells: Sequence[Any], day_first: bool | None = None) -> np.ndarray | None:
    """Returns the days of a column that nobody has named as one of dates, or None if it is not one.

    The days are ordinals or NO_DATE, of shape (cells,).

    Args:
        name: The column's name. Bare numbers may be ids or prices, so those need a name that says time.
        cells: The column's cells.
        day_first: Whether the day comes before the month. None lets the column settle it.
    """
    is_numbers = all(re.fullmatch(r"-?\d*[.,]?\d*", str(cell).strip()) for cell in cells if cell is not None)
    if is_numbers and not _NAME_OF_TIME.search(name):
        return None
    try:
        dates = read_dates(cells, day_first)
    except DomainclustError:
        return None
    is_likely = (dates.days > _LIKELY_DAYS[0]) & (dates.days < _LIKELY_DAYS[1])
    return np.where(is_likely, dates.days, NO_DATE) if is_likely.sum() > _SHARE_OF_DATES * dates.filled else None


def looks_like_dates(name: str, cells: Sequence[Any]) -> bool:
    """Tells whether the first cells of the column ``name`` are dates, with either the day or the month first."""
    first = list(islice((cell for cell in cells if not isinstance(cell, np.ndarray) and cell), _ROWS_GLANCED_AT))
    return any(days_if_dates(name, first, day_first) is not None for day_first in (True, False))
