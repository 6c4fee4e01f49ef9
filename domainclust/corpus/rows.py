"""What every reader gives, and how a row's text and label are tidied."""

import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

Columns = Mapping[str, type]  # Names of columns to add to the records, with int, float or str for each.
RecordWriter = Callable[[Any, Sequence[Any]], None]  # Takes a record, and its values for the added columns.
_DELETED = ("[deleted]", "[removed]", "[deleted by user]", "[ removed by reddit ]", "[ removed by moderator ]")


class Row(NamedTuple):
    text: str
    label: str | None
    record: Any  # All that the file held for this row, so that it can be written out again.


class Reading(NamedTuple):
    """What a reader took its file for."""

    format: str
    encoding: str | None = None
    text_columns: tuple[str, ...] = ()
    label_column: str | None = None
    notes: tuple[str, ...] = ()  # What else it decided, or left out.
    warnings: tuple[str, ...] = ()  # Signs that the file was not read as its owner would want.
    vector_column: str | None = None


class Reader(Protocol):
    """One that can start within its file also has ``pieces(size)``: readers of about that many bytes each, or none."""

    @property
    def path(self) -> Path | None: ...

    @property
    def layout(self) -> tuple[Any, ...]:
        """Readers with equal layouts can write each other's records."""
        ...

    @property
    def reading(self) -> Reading:
        """Known once the rows have been read."""
        ...

    def rows(self) -> Iterator[Row]: ...

    def cells(self, record: Any) -> Mapping[str, Any]:
        """The record's values by their columns' names; none if the format has no columns."""
        ...

    def writer(self, stem: Path, added: Columns) -> AbstractContextManager[RecordWriter]:
        """Writes records in this reader's format, to ``stem`` plus the format's suffix."""
        ...


class Part(NamedTuple):
    reader: Reader
    label: str | None = None
    is_split: bool = False  # Laid out as the paper's corpus: <domain>/<split>.<language>.


def tidy(text: str) -> str:
    """Compose accents, and replace the half characters that JSON escapes can leave."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.encode(errors="replace").decode())


def as_text(cell: object) -> str:
    """Empty for a missing value, and for what a forum puts in place of a deleted text."""
    text = "" if cell is None else str(cell)
    return "" if len(text) < 30 and text.strip().lower() in _DELETED else text


def make_row(text: object, label: object, record: Any) -> Row:
    name = "" if label is None else tidy(str(label)).strip()
    return Row(tidy(as_text(text)), name or None, record)


def with_suffix(stem: Path, suffix: str) -> Path:
    return stem.with_name(f"{stem.name}.{suffix}")


def free_names(added: Columns, taken: Sequence[str]) -> list[str]:
    """An added column never replaces one of the user's: where ``cluster`` is taken, it becomes ``cluster_2``."""
    candidates = ([name, *(f"{name}_{number}" for number in range(2, len(taken) + 2))] for name in added)
    return [next(name for name in own if name not in taken) for own in candidates]
