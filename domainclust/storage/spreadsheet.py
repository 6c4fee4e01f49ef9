"""Writes CSV and workbook cells that a spreadsheet shows and never runs."""

import codecs
import csv
import math
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

from domainclust.storage.atomic import atomic_file
from domainclust.storage.paths import open_binary

_CHUNK_BYTES = 2**22
_FIRST_ROUNDED = 10**15  # A spreadsheet keeps 15 digits, so a longer id must be text.
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?([eE][+-]?\d+)?")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def workbook_cell(sheet: Any, value: Any) -> Any:
    """Returns a cell with this value for a write-only sheet of openpyxl."""
    from openpyxl.cell import WriteOnlyCell

    return fill_cell(WriteOnlyCell(sheet), value)


def fill_cell(cell: Any, value: Any) -> Any:
    """Gives a cell a value, such that text stays text, and returns it. What XML lacks is escaped as Excel does."""
    if isinstance(value, int) and abs(value) >= _FIRST_ROUNDED:
        value = str(value)
    cell.value = _CONTROL.sub(lambda found: f"_x{ord(found[0]):04X}_", value) if isinstance(value, str) else value
    if isinstance(value, str):
        cell.data_type = "s"  # Otherwise text that starts with = would become a formula.
    return cell


def as_text_cell(value: Any) -> Any:
    """Puts an apostrophe before text that a spreadsheet would read as a formula. NaN becomes an empty cell."""
    if isinstance(value, float) and math.isnan(value):
        return None
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")) and len(value) > 1
    return f"'{value}" if risky and not _NUMBER.fullmatch(value) else value


@contextmanager
def csv_file(path: Path) -> Iterator[IO[str]]:
    """Opens a CSV file for writing.

    Unless it is all ASCII, it gets a byte order mark, without which Excel takes it for another encoding.
    """
    with atomic_file(path) as file:
        yield file
    with open_binary(path) as written:
        if all(chunk.isascii() for chunk in iter(partial(written.read, _CHUNK_BYTES), b"")):
            return
    with atomic_file(path, "wb") as marked, open_binary(path) as written:
        marked.write(codecs.BOM_UTF8)
        shutil.copyfileobj(written, marked, _CHUNK_BYTES)


@contextmanager
def csv_output(path: Path, header: Sequence[str]) -> Iterator[Callable[[Sequence[Any]], None]]:
    """Starts a CSV file with its header, and gives a function that writes one row."""
    with csv_file(path) as file:
        table = csv.writer(file, lineterminator="\n")

        def write(row: Sequence[Any]) -> None:
            table.writerow([as_text_cell(cell) for cell in row])

        write(header)
        yield write


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Writes a CSV file in which no text can run as a formula."""
    with csv_output(path, header) as write:
        for row in rows:
            write(row)


def write_records(path: Path, records: Sequence[Mapping[str, Any]]) -> None:
    """Writes records as a CSV file, with a column for every name that any of them has."""
    header = list(dict.fromkeys(name for record in records for name in record))
    write_csv(path, header, ([record.get(name) for name in header] for record in records))
