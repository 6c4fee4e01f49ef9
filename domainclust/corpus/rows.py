"""Defines what every reader gives, and how a row's text and label are tidied."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from domainclust.storage.private_folder import PrivateFolder

Columns = Mapping[str, type]  # Names of columns to add to the records, with int, float or str for each.
RecordWriter = Callable[[Any, Sequence[Any]], None]  # Takes a record, and its values for the added columns.
_DELETED = ("[deleted]", "[removed]", "[deleted by user]", "[ removed by reddit ]", "[ removed by moderator ]")


class Row(NamedTuple):
    """Holds one row as a reader gives it."""

    text: str
    label: str | None
    record: Any  # All that the file held for this row, so that it can be written out again.
    question: str | None = None  # The one that it answers.


class Reading(NamedTuple):
    """Says what a reader took its file for."""

    format: str
    encoding: str | None = None
    text_columns: tuple[str, ...] = ()
    label_column: str | None = None
    notes: tuple[str, ...] = ()  # What else it decided, or left out.
    warnings: tuple[str, ...] = ()  # Signs that the file was not read as its owner would want.
    vector_column: str | None = None
    questions: tuple[str, ...] = ()  # With data.questions: what each of the text columns asks.
    question_column: str | None = None  # The user's own, or with data.questions a name that none of theirs has.
    unread_sheets: tuple[str, ...] = ()  # A workbook's other sheets that hold text.

    @classmethod
    def of_record(cls, fields: Mapping[str, Any]) -> "Reading":
        """Rebuilds a reading from JSON, in which its tuples have become lists."""
        values: dict[str, Any] = {
            name: tuple(each) if isinstance(each, list) else each for name, each in fields.items()
        }
        return cls(**values)


class Reader(Protocol):
    """Reads the rows of one file or collection, and writes its records back.

    A reader that can start within its file also has ``pieces(size)``. That returns readers of about so many bytes each,
    or an empty list. One whose file holds more than its records has a ``whole_writer``, which keeps the rest too.
    """

    @property
    def path(self) -> Path | None:
        """Returns the file that is read, or None if the rows come from no file."""
        ...

    @property
    def layout(self) -> tuple[Any, ...]:
        """Returns the format's name, and whatever else shapes its records.

        Readers with equal layouts can write each other's records.
        """
        ...

    @property
    def reading(self) -> Reading:
        """Returns what the reader took its file for. That is known once the rows have been read."""
        ...

    def rows(self) -> Iterator[Row]:
        """Yields all rows from the start, blank ones included."""
        ...

    def cells(self, record: Any) -> Mapping[str, Any]:
        """Returns a record's values by their columns' names. It is empty if the format has no columns."""
        ...

    def writer(self, stem: Path, added: Columns) -> AbstractContextManager[RecordWriter]:
        """Opens a file in this reader's format, and gives a function that writes a record to it.

        Args:
            stem: The file's path without the format's suffix.
            added: The columns to add to each record, with their types.
        """
        ...


class Part(NamedTuple):
    """Pairs a file's reader with the label that the file's place gives."""

    reader: Reader
    label: str | None = None
    is_of_paper: bool = False  # Whether it is a domain of the paper's corpus.
    copied_into: PrivateFolder | None = None  # Where an unpacked file lies. That folder lasts as long as its parts.


def tidy(text: str) -> str:
    """Composes accents, and replaces the half characters that JSON escapes can leave."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.encode(errors="replace").decode())


def as_text(cell: object) -> str:
    """Returns a cell as text. That is empty for a missing value, and for a forum's mark of a deleted text."""
    text = "" if cell is None else str(cell)
    return "" if len(text) < 30 and text.strip().lower() in _DELETED else text


def make_row(text: object, label: object, record: Any) -> Row:
    """Returns a row with its text and label tidied. A blank label becomes None."""
    name = "" if label is None else tidy(str(label)).strip()
    return Row(tidy(as_text(text)), name or None, record)


def with_suffix(stem: Path, suffix: str) -> Path:
    """Adds a dot and a suffix to a path, and keeps any dot that its name has."""
    return stem.with_name(f"{stem.name}.{suffix}")


def free_names(added: Columns, taken: Sequence[str]) -> list[str]:
    """Returns names for the added columns that are not among those ``taken``.

    An added column never replaces one of the user's: where ``cluster`` is taken, it becomes ``cluster_2``.
    """
    candidates = ([name, *(f"{name}_{number}" for number in range(2, len(taken) + 2))] for name in added)
    return [next(name for name in own if name not in taken) for own in candidates]


def unique_names(names: Iterable[str]) -> list[str]:
    """Numbers the repeats among columns' names, so that a second ``Labels`` becomes ``Labels (2)``."""
    names, unique = list(names), dict[str, None]()
    given, repeats = set(names), Counter[str]()
    for name in names:
        own = name
        while own in unique or (own != name and own in given):
            repeats[name] += 1
            own = f"{name} ({repeats[name] + 1})".lstrip()
        unique[own] = None
    return list(unique)
