"""Writes a copy of the user's workbook with further columns, through openpyxl, unless the copy would lose something."""

import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import Any

from domainclust.corpus.files.compression import open_seekable
from domainclust.corpus.rows import with_suffix
from domainclust.errors import first_line
from domainclust.storage.atomic import atomic_file
from domainclust.storage.spreadsheet import fill_cell

_MOST_BYTES = 2**26  # Limit, unpacked: openpyxl holds a whole workbook in about twenty times as much memory.
_MOST_COLUMNS = 16_384  # What Excel holds.
_NARROWEST, _WIDEST = 11, 40  # In characters.
# openpyxl drops these, or rebuilds them with less. They are known by a part's name, or by what a part holds.
_LOST_PARTS: dict[str, str | tuple[str, ...]] = {
    "a pivot table": "xl/pivot",
    "a chart": "xl/chart",
    "a slicer": "xl/slicer",
    "its threaded comments": "xl/threadedComments",
    "a connection to data": "xl/connections",
    "its controls": ("xl/ctrlProps", "xl/activeX"),
    "an embedded file": "xl/embeddings",
    "its pictures in cells": "xl/richData",
    "its formulas that spill": "xl/metadata",
    "its label of sensitivity": "docMetadata/",
    "its signature": "_xmlsignatures/",
}
_LOST_CONTENT = {
    "its shapes": re.compile(rb"<(\w+:)?(sp|cxnSp|grpSp)[ >]"),
    "its sparklines, or newer rules for formats and lists": re.compile(
        rb"<\w+:(sparklineGroup|conditionalFormatting|dataValidation)[ >]"
    ),
}
_LONG_MERGE = re.compile(rb"mergeCell ref=[\"'][A-Z]+\d+:([A-Z]+\d{6}|[A-Z]{3})")


class NotKeptError(Exception):
    """Says why a workbook cannot be copied whole, in words that follow "A copy of it"."""


def write_with_columns(
    path: Path, sheet_name: str, by_row: Mapping[int, Sequence[Any]], has_header: bool, stem: Path
) -> None:
    """Writes a copy of a workbook, in which one sheet has further columns to the right of all its own.

    Args:
        path: The user's workbook.
        sheet_name: The sheet that gets the columns.
        by_row: The new cells, by their row's number from 1.
        has_header: Whether the first of those rows names the columns.
        stem: The copy's path without a suffix.
    """
    import openpyxl

    with open_seekable(path) as file, warnings.catch_warnings(action="ignore"):
        own = zipfile.ZipFile(file)
        _require_copyable(own)
        has_macros, content = "xl/vbaProject.bin" in own.namelist(), io.BytesIO()
        try:
            book = openpyxl.load_workbook(file, keep_vba=has_macros, rich_text=True)
            _add_columns(book[sheet_name], by_row, has_header)
            book.calculation.fullCalcOnLoad = True  # openpyxl keeps formulas, but not what they last came to.
            book.save(content)
        except NotKeptError:
            raise
        except Exception as error:  # openpyxl passes on whatever its parsers raise.
            raise NotKeptError(f"could not be made ({first_line(error)})") from error
        if _pictures_in(zipfile.ZipFile(content)) < _pictures_in(own):
            raise NotKeptError("would lose some of its pictures")
    with atomic_file(with_suffix(stem, "xlsm" if has_macros else "xlsx"), "wb") as written:
        written.write(content.getbuffer())


def _require_copyable(archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
        raise NotKeptError("would take too much memory")
    names = archive.namelist()
    lost = [thing for thing, start in _LOST_PARTS.items() if any(name.startswith(start) for name in names)]
    for name in (name for name in names if name.startswith(("xl/worksheets/", "xl/drawings/"))):
        content = archive.read(name)
        lost += [thing for thing, pattern in _LOST_CONTENT.items() if pattern.search(content)]
        if _LONG_MERGE.search(content):
            raise NotKeptError("would take too much memory, for its merged columns")
    if lost:
        raise NotKeptError(f"would lose {' and '.join(dict.fromkeys(lost))}")


def _pictures_in(archive: zipfile.ZipFile) -> int:
    return Counter(name.rpartition("/")[0] for name in archive.namelist() if not name.endswith("/"))["xl/media"]


def _add_columns(sheet: Any, by_row: Mapping[int, Sequence[Any]], has_header: bool) -> None:
    from openpyxl.utils import get_column_letter

    # Unlike iter_rows, this makes no cell for each empty place, and a cell with only a format does not count.
    filled = (column for (_, column), cell in sheet._cells.items() if cell.value is not None)
    top = min(by_row)
    last = max([*filled, *(merged.max_col for merged in sheet.merged_cells.ranges if merged.max_row >= top)])
    if last + len(by_row[top]) > _MOST_COLUMNS:
        raise NotKeptError("has no room for more columns")
    for number, values in by_row.items():
        for column, value in enumerate(values, last + 1):
            fill_cell(sheet.cell(number, column), value)
    new_last = last + len(by_row[top])
    _free_columns(sheet, last + 1, new_last)
    for column, values in enumerate(zip(*by_row.values(), strict=True), last + 1):
        if has_header:
            sheet.cell(top, column)._style = copy(sheet.cell(top, last)._style)
        longest = max(len(str(value or "")) for value in values)
        sheet.column_dimensions[get_column_letter(column)].width = min(max(longest + 2, _NARROWEST), _WIDEST)
    # A filter that left out the new columns would sort the rows away from their codes.
    if sheet.auto_filter.ref:
        sheet.auto_filter.ref = _widened(sheet.auto_filter.ref, last, new_last)
    for table in sheet.tables.values() if has_header else ():
        _widen_table(table, top, last, by_row[top])


def _free_columns(sheet: Any, first: int, last: int) -> None:
    """Takes these columns out of any range that sets their width or hides them. The columns around keep that."""
    from openpyxl.utils import get_column_letter

    for letter, shared in list(sheet.column_dimensions.items()):
        if not shared.min or shared.max < first or shared.min > last:
            continue
        del sheet.column_dimensions[letter]
        for low, high in ((shared.min, first - 1), (last + 1, shared.max)):
            if low <= high:
                part = copy(shared)
                part.index, part.min, part.max = get_column_letter(low), low, high
                sheet.column_dimensions[part.index] = part


def _widened(cells: str, last: int, new_last: int) -> str:
    """Returns a range such as A1:D9 with its last column moved, if it ends at ``last``."""
    from openpyxl.worksheet.cell_range import CellRange

    area = CellRange(cells)
    if area.max_col == last:
        area.expand(right=new_last - last)
    return str(area.coord)


def _widen_table(table: Any, top: int, last: int, names: Sequence[Any]) -> None:
    from openpyxl.worksheet.cell_range import CellRange
    from openpyxl.worksheet.table import TableColumn

    area = CellRange(table.ref)
    taken = {column.name.casefold() for column in table.tableColumns}
    if (area.min_row, area.max_col) != (top, last) or not taken.isdisjoint(name.casefold() for name in names):
        return
    first_id = max(column.id for column in table.tableColumns) + 1
    table.tableColumns += [TableColumn(id=number, name=name) for number, name in enumerate(names, first_id)]
    table.ref = _widened(table.ref, last, last + len(names))
    if table.autoFilter:
        table.autoFilter.ref = _widened(table.autoFilter.ref, last, last + len(names))
