"""What every reader gives, and how a row's text and label are tidied."""

import unicodedata
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple, Protocol

RecordWriter = Callable[[Any], None]


class Row(NamedTuple):
    text: str
    label: str | None
    record: Any  # All that the file held for this row, so that it can be written out again.


class Reader(Protocol):
    @property
    def layout(self) -> tuple[Any, ...]:
        """Readers with equal layouts can write each other's records."""
        ...

    def rows(self) -> Iterator[Row]: ...

    def writer(self, stem: Path) -> AbstractContextManager[RecordWriter]:
        """Writes records in this reader's format, to ``stem`` plus the format's suffix."""
        ...


def tidy(text: str) -> str:
    """Compose accents, and replace the half characters that JSON escapes can leave."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.encode(errors="replace").decode())


def make_row(text: object, label: object, record: Any) -> Row:
    name = "" if label is None else tidy(str(label)).strip()
    return Row("" if text is None else tidy(str(text)), name or None, record)


def with_suffix(stem: Path, suffix: str) -> Path:
    return stem.with_name(f"{stem.name}.{suffix}")
