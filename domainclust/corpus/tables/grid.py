"""Rows of cells, from a CSV file or a sheet: where the header is, and which columns to take."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from domainclust.corpus.options import DataOptions
from domainclust.corpus.tables.columns import LABEL_NAMES, column_of, find_columns, is_name, mean_words, text_candidates

Head = list[list[str]]  # The first rows that hold anything.


@dataclass(frozen=True)
class Grid:
    header: list[str] | None
    skipped_rows: int  # Those before the data.
    names: list[str]
    text_column: int
    label_column: int | None

    @classmethod
    def of(cls, head: Head, options: DataOptions, where: object) -> "Grid":
        index = header_index(head, options)
        header, skipped = (None, 0) if index is None else (head[index], index + 1)
        names = header or [str(number + 1) for number in range(usual_width(head))]
        return cls(header, skipped, names, *find_columns(names, head[skipped:], options, where))

    def named(self, cells: Sequence[Any]) -> dict[str, Any]:
        return dict(zip(map(str.strip, self.names), cells, strict=False))

    @property
    def text_name(self) -> str:
        return self.names[self.text_column].strip()

    @property
    def label_name(self) -> str | None:
        return None if self.label_column is None else self.names[self.label_column].strip()


def usual_width(head: Head) -> int:
    return Counter(len(cells) for cells in reversed(head)).most_common(1)[0][0] if head else 1


def header_index(head: Head, options: DataOptions) -> int | None:
    """The first row is the header, unless it is plainly a title."""
    if not head or not options.header:
        return None
    named = _named_header(head, options)
    if named is not None:
        return named
    if usual_width(head) == 1 or is_lone_text_name(head[0], options):
        opens_with_sentence = " " in head[0][0].strip() and not text_candidates(head[0], options)
        return None if opens_with_sentence else 0
    as_wide_as_table = [index for index, cells in enumerate(head) if len(cells) == usual_width(head)]
    return next((index for index in as_wide_as_table if not _is_title(head[index])), as_wide_as_table[0])


def is_lone_text_name(cells: list[str], options: DataOptions) -> bool:
    return len(cells) == 1 and bool(_known_text(cells, options))


def has_named_header(head: Head, options: DataOptions) -> bool:
    return options.header and _named_header(head, options) is not None


def _named_header(head: Head, options: DataOptions) -> int | None:
    """A row of several cells, of which one is a known name for the text."""
    wide = [index for index, cells in enumerate(head) if not _is_title(cells)]
    if wide and _known_text(head[wide[0]], options):
        return wide[0]
    below_titles = (index for index in wide[1:] if _follows_titles(head, index, options))
    names_text_alone = bool(head) and len(head[0]) > 1 and _known_text(head[0], options)
    return next(below_titles, 0 if names_text_alone else None)


def _follows_titles(head: Head, index: int, options: DataOptions) -> bool:
    """A cell of the data may read "text" or "en" too. A header has only names, and the longest cells under that one."""
    cells, below = head[index], head[index + 1 :]
    texts, filled = _known_text(cells, options), [cell for cell in cells if cell.strip()]
    if not texts or not all(map(is_name, filled)) or cells[texts[0]] in column_of(below, texts[0]):
        return False
    if any(cell.strip().casefold() in LABEL_NAMES for cell in filled) or options.text_column is not None:
        return True
    words = [mean_words(column_of(below, column)) for column in range(len(cells))]
    earlier_header = any(len(row) == len(cells) and all(map(is_name, row)) for row in head[:index])
    return words[texts[0]] == max(words) > 0 and not earlier_header


def _known_text(cells: list[str], options: DataOptions) -> list[int]:
    return [] if isinstance(options.text_column, int) else text_candidates(cells, options)


def _is_title(cells: list[str]) -> bool:
    return not any(cell.strip() for cell in cells[1:])
