"""Groups the rows other than by topic: by language, by probability, and by the user's own columns."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from domainclust.corpus.corpus import Corpus
from domainclust.corpus.dates.columns import days_if_dates, looks_like_dates
from domainclust.topics.statistics.periods import Timeline, label_alone

_MOST_VALUES = 200
_MOST_COLUMNS = 30
_FEW_VALUES = 12
_BANDS = 6
_LONGEST_CELL = 300
_PROBABILITY_EDGES = (0.5, 0.7, 0.9, 0.99)


@dataclass(frozen=True)
class Facet:
    """A facet is one way to group the rows, with a named value for each group."""

    name: str
    values: list[str]
    codes: list[int]  # For each sentence, its index in values.
    is_ordered: bool = False


def facet_of(name: str, cells: Sequence[str], order: Sequence[str] | None = None) -> Facet:
    """Groups the rows by their cells. Values past the limit become one, called "(others)".

    Args:
        name: The facet's name.
        cells: Each row's value.
        order: All the values, in the order to show them. None puts the commonest first.
    """
    values = list(order or (value for value, _ in Counter(cells).most_common()))
    code_of = {value: min(code, _MOST_VALUES) for code, value in enumerate(values)}
    shown = [value or "(none)" for value in values[:_MOST_VALUES]]
    if len(values) > _MOST_VALUES:
        shown.append("(others)")
    return Facet(name, shown, [code_of[cell] for cell in cells], order is not None)


def probability_facet(probabilities: np.ndarray) -> Facet:
    """Groups the rows into bands by the (rows,) probabilities of their clusters."""
    return _banded("probability", probabilities, np.array(_PROBABILITY_EDGES))


def cells_by_column(
    corpus: Corpus,
    rows: np.ndarray,
    is_wanted: Callable[[str], bool] = lambda name: True,
    shown: Callable[[str], str] = str,
) -> dict[str, list[str]]:
    """Returns the user's other columns, and the labels, as text that fits in a page.

    Args:
        corpus: The rows' own.
        rows: Ascending indices of its sentences. Each column has a cell for each.
        is_wanted: Tells by its name whether a column is taken.
        shown: Changes a cell before it is cut.
    """
    columns: dict[str, list[str]] = defaultdict(lambda: [""] * len(rows))
    for index, cells in enumerate(corpus.other_cells(rows)):
        for name, value in cells.items():
            is_plain = value is not None and not isinstance(value, list | dict | bytes | np.ndarray)
            if is_plain and is_wanted(name) and (name in columns or len(columns) < _MOST_COLUMNS):
                cell = shown(str(value).strip().removesuffix(" 00:00:00"))  # A workbook's date has a time too.
                columns[name][index] = cell if len(cell) <= _LONGEST_CELL else cell[: _LONGEST_CELL - 1] + "…"
    if corpus.label_names and is_wanted(name := corpus.label_column):
        labels = list(map(shown, corpus.label_names))
        columns[name] = [labels[code] if code >= 0 else "" for code in corpus.labels[rows].tolist()]
    return dict(columns)


def grouping_of(name: str, cells: list[str]) -> Facet | None:
    """Groups the rows by a column: dates into periods, many numbers into bands, and anything else by value.

    Returns None for a column that groups nothing, such as an id, free text, or one value.
    """
    distinct = set(cells) - {""}
    if len(set(cells)) < 2:
        return None
    if looks_like_dates(name, cells) and (days := days_if_dates(name, cells)) is not None:
        timeline = Timeline.of(days)
        labels = [label_alone(start, timeline.period) for start in timeline.starts]
        if min(timeline.codes) < 0:
            labels.append("")  # A row without a date has the code -1, which picks this last label.
        return facet_of(name, [labels[code] for code in timeline.codes], labels)
    try:
        numbers = np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return facet_of(name, cells) if len(distinct) <= max(_FEW_VALUES, len(cells) / 2) else None
    if len(distinct) <= _FEW_VALUES:
        return facet_of(name, cells, [*sorted(distinct, key=float), *({""} & set(cells))])
    is_id = len(distinct) == len(cells) and all(map(str.isdecimal, distinct))
    finite = numbers[np.isfinite(numbers)]
    if is_id or not len(finite):
        return None
    return _banded(name, numbers, np.unique(np.quantile(finite, np.arange(1, _BANDS) / _BANDS, method="higher")))


def _banded(name: str, numbers: np.ndarray, edges: np.ndarray) -> Facet:
    marks = [f"{edge:.10g}" for edge in edges]
    values = [f"under {marks[0]}", *(f"{low} to {high}" for low, high in pairwise(marks)), f"{marks[-1]} or more"]
    codes = np.where(np.isnan(numbers), len(values), np.searchsorted(edges, numbers, side="right"))
    if np.isnan(numbers).any():
        values.append("(none)")
    return Facet(name, values, codes.tolist(), True)
