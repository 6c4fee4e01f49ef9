"""Reads one sheet of an Excel workbook, through openpyxl. With defusedxml installed, that refuses XML entities."""

import io
import logging
import re
import warnings
import zipfile
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from domainclust.corpus.files.compression import open_seekable, require_modest_expansion
from domainclust.corpus.options import DataOptions
from domainclust.corpus.readers.workbook_copy import NotKeptError, write_with_columns
from domainclust.corpus.rows import Columns, RecordWriter, Row, free_names, with_suffix
from domainclust.corpus.tables.columns import SAMPLE_ROWS, column_of, mean_words
from domainclust.corpus.tables.fields import require_modest_text
from domainclust.corpus.tables.grid import Grid, Head, has_named_header
from domainclust.errors import DomainclustError, first_line
from domainclust.storage.atomic import atomic_file
from domainclust.storage.spreadsheet import workbook_cell

logger = logging.getLogger(__name__)
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_STRICT = re.compile(rb"purl\.oclc\.org/ooxml/(\w+)/")
_MERGE = re.compile(rb"mergeCell ref=[\"']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})[\"']")
_ROWS_COMPARED = 100  # Sheets are compared by this many of their first rows.
_MOST_COLUMNS = 2000  # Limit. openpyxl fills every gap, so one stray cell in XFD would make each row huge.
# A sheet this short, or this much shorter than another, is a cover or a note.
_ROWS_OF_COVER, _SHARE_OF_LARGEST = 3, 0.5
_ESCAPED = re.compile(r"_x(00[01][0-9A-F]|FFF[EF])_")


class Cell(NamedTuple):
    """Holds a cell's value, with what is needed to write it back."""

    value: Any = None
    number_format: str | None = None
    is_error: bool = False

    @property
    def text(self) -> str:
        """Returns the value as text, with the leading zeros that its format shows. An error is empty."""
        if self.value is None or self.is_error:
            return ""
        is_padded = isinstance(self.value, int) and set(self.number_format or "") == {"0"}
        return str(self.value).zfill(len(self.number_format or "")) if is_padded else str(self.value)


class SheetRow(NamedTuple):
    """Holds a row's cells, and its number in the sheet, from 1."""

    number: int
    cells: list[Cell]


class WorkbookReader:
    """Reads the rows of the sheet that data.sheet names, or else of the first that is not a cover or a note."""

    def __init__(self, path: Path, options: DataOptions) -> None:
        self.path = path
        with _opened(path) as book:
            self.sheets = [str(sheet.title) for sheet in book.worksheets]
            self.sheet, unread = _chosen_sheet(book, options, path)
            self._merges = _Merges(book[self.sheet])
            head = _head(book[self.sheet], SAMPLE_ROWS)
            self._numbers = [number for number, _ in islice(_filled_rows(book[self.sheet]), len(head))]
        self.grid = Grid.of(head, options, f"{path} ({self.sheet})")
        self._width = len(head[0]) if head else 1
        self.layout = ("xlsx", *self.grid.header)
        others = f" of {', '.join(map(repr, self.sheets))}; data.sheet chooses" if len(self.sheets) > 1 else ""
        self.reading = self.grid.reading(f"Excel, sheet {self.sheet!r}{others}", None)._replace(unread_sheets=unread)

    def rows(self) -> Iterator[Row]:
        grid, above = self.grid, dict[int, Cell]()
        with _opened(self.path) as book:
            for number, cells in islice(_filled_rows(book[self.sheet]), grid.skipped_rows, None):
                record = cells + [Cell()] * (self._width - len(cells))
                for column, cell in enumerate(record):
                    is_below_merged = (number, column) in self._merges and column not in grid.choice.texts
                    if is_below_merged:
                        record[column] = above.get(column, cell)
                    above[column] = record[column]
                if (texts := [cell.text for cell in record]) not in grid.headers:
                    row = grid.choice.row(texts, SheetRow(number, record))
                    require_modest_text(row.text, number, self.path)
                    yield row

    def cells(self, record: Any) -> dict[str, Any]:
        return self.grid.named([None if cell.is_error else cell.value for cell in record.cells])

    @contextmanager
    def whole_writer(self, stem: Path, added: Columns) -> Iterator[RecordWriter]:
        """Opens a copy of the whole workbook, in which a record only gets its values for the added columns.

        If the copy would lose something, the table is written as a file of its own, with a sheet that says why.
        """
        records: list[tuple[SheetRow, Sequence[Any]]] = []
        yield lambda record, values: records.append((record, values))
        by_row = {record.number: values for record, values in records}
        if self.grid.headers:
            by_row[self._numbers[self.grid.skipped_rows - len(self.grid.headers)]] = free_names(added, self.grid.header)
        try:
            write_with_columns(self.path, self.sheet, by_row, bool(self.grid.headers), stem)
        except NotKeptError as loss:
            note = (
                f"A copy of {self.path.name} {loss}. So the coded file has just the values of the sheet "
                f"{self.sheet!r} with their codes, and is not your whole workbook."
            )
            logger.warning("%s", note)
            with self.writer(stem, added, note) as write:
                for record, values in records:
                    write(record, values)

    @contextmanager
    def writer(self, stem: Path, added: Columns, note: str | None = None) -> Iterator[RecordWriter]:
        import openpyxl
        from openpyxl.cell import WriteOnlyCell

        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet(self.sheet)

        def written(cell: Cell) -> Any:
            own = WriteOnlyCell(sheet, cell.value) if cell.is_error else workbook_cell(sheet, cell.value)
            if cell.number_format:
                own.number_format = cell.number_format
            return own

        def write(record: SheetRow, values: Sequence[Any]) -> None:
            own, beyond = record.cells[: self._width], record.cells[self._width :]
            sheet.append([*map(written, (*own, *map(Cell, values), *beyond))])

        for header, names in self.grid.headers_with(added):
            write(SheetRow(0, [Cell(name or None) for name in header]), [name or None for name in names])
        yield write
        if note:
            about = book.create_sheet("About this file")
            about.append([workbook_cell(about, note)])
        with atomic_file(with_suffix(stem, "xlsx"), "wb") as file:
            book.save(file)


def first_sheet_as_text(path: Path) -> Head:
    """Returns the rows of a small workbook's first visible sheet that holds any. Merged cells are filled in."""
    with _opened(path) as book:
        visible = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
        sheet = next((sheet for sheet in visible if _head(sheet, 1)), book.worksheets[0])
        merges, rows = _Merges(sheet), [[""]]
        for number, cells in _filled_rows(sheet):
            above = dict(enumerate(rows[-1]))
            rows.append([above.get(at, "") if (number, at) in merges else cell.text for at, cell in enumerate(cells)])
        return rows[1:]


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    warnings.filterwarnings("ignore", module="openpyxl")  # It tells of styles and extensions that it drops.
    with open_seekable(path) as file:
        try:
            unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
            require_modest_expansion(path, path.stat().st_size, unpacked)
            with closing(
                openpyxl.load_workbook(_transitional(file), read_only=True, data_only=True, keep_links=False)
            ) as book:
                yield book
        except DomainclustError:
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
            raise DomainclustError(
                f"{path} is not a whole workbook ({first_line(error)}). Save it again as .xlsx."
            ) from error


def _transitional(file: IO[bytes]) -> IO[bytes]:
    """Returns a Strict workbook rewritten as a usual one, and any other as it is.

    openpyxl does not know Strict workbooks, which differ from the usual ones in their namespaces.
    """
    archive = zipfile.ZipFile(file)
    if b"purl.oclc.org/ooxml" not in archive.read("xl/workbook.xml"):
        return file
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as usual:
        for name in archive.namelist():
            usual.writestr(name, _STRICT.sub(rb"schemas.openxmlformats.org/\1/2006/", archive.read(name)))
    return copy


def _chosen_sheet(book: Any, options: DataOptions, path: Path) -> tuple[str, tuple[str, ...]]:
    """Returns the sheet to read. If that is a guess, it also names the others that hold a table of text."""
    names, wanted = [str(sheet.title) for sheet in book.worksheets], options.sheet
    if wanted is None:
        heads = {
            sheet.title: _head(sheet, _ROWS_COMPARED) for sheet in book.worksheets if sheet.sheet_state == "visible"
        }
        sizes = {name: _table_rows(head, options) for name, head in heads.items()}
        with_text = [name for name, size in sizes.items() if size > _ROWS_OF_COVER]
        sizes = sizes if any(sizes.values()) else {name: len(head) for name, head in heads.items()}
        tables = (name for name, size in sizes.items() if size and size >= _SHARE_OF_LARGEST * max(sizes.values()))
        chosen = str(next(tables, names[0]))
        return chosen, tuple(name for name in with_text if name != chosen)
    if str(wanted) in names:
        return str(wanted), ()
    if isinstance(wanted, int) and 1 <= wanted <= len(names):
        return names[wanted - 1], ()
    raise DomainclustError(f"{path} has no sheet {wanted!r}. Set data.sheet to one of {', '.join(map(repr, names))}.")


def _table_rows(head: Head, options: DataOptions) -> int:
    """Returns the size by which a sheet is compared with others, which is 0 if it has no text.

    A sheet of several rows whose header names its text gets the largest size, so that it is never taken for a cover.
    """
    if has_named_header(head, options) and len(head) > _ROWS_OF_COVER:
        return _ROWS_COMPARED
    has_sentences = any(mean_words(column_of(head, column)) > 2 for column in range(len(head[0]) if head else 0))
    return len(head) if has_sentences or has_named_header(head, options) else 0


def _head(sheet: Any, rows: int) -> Head:
    head = [[cell.text for cell in cells] for _, cells in islice(_filled_rows(sheet), rows)]
    width = max(map(len, head), default=1)
    return [cells + [""] * (width - len(cells)) for cells in head]


class _Merges:
    """Knows which cells of a sheet are merged with the one above. openpyxl hides that when it streams a sheet."""

    def __init__(self, sheet: Any) -> None:
        from openpyxl.utils import range_boundaries

        found, tail = set[bytes](), b""
        with sheet._get_source() as source:
            while chunk := source.read(2**20):
                found.update(_MERGE.findall(tail + chunk))
                tail = chunk[-100:]
        self._ranges = defaultdict[int, list[tuple[int, int]]](list)  # By column, the first and the last row of each.
        for left, top, _, bottom in sorted(range_boundaries(each.decode()) for each in found):
            self._ranges[left - 1].append((top, bottom))

    def __contains__(self, cell: tuple[int, int]) -> bool:
        """Tells it for a row, from 1, and a column, from 0."""
        row, ranges = cell[0], self._ranges.get(cell[1], ())
        above = bisect_left(ranges, (row,))
        return above > 0 and row <= ranges[above - 1][1]


def _filled_rows(sheet: Any) -> Iterator[tuple[int, list[Cell]]]:
    sheet.reset_dimensions()  # Some programs state too small a range, which would cut rows off.
    for number, row in enumerate(sheet.iter_rows(), start=1):
        if any(each.value is not None for each in row[_MOST_COLUMNS:]):
            raise DomainclustError(
                f"Row {number} of the sheet {sheet.title!r} has a cell beyond column {_MOST_COLUMNS:,}, which is the "
                "limit. Delete that cell, or save the table as CSV."
            )
        cells = [_cell(each) for each in row[:_MOST_COLUMNS]]
        while cells and not cells[-1].is_error and not cells[-1].text.strip():
            cells.pop()
        if any(cell.text.strip() for cell in cells):
            yield number, cells


def _cell(cell: Any) -> Cell:
    value = (
        _ESCAPED.sub(lambda found: chr(int(found[1], 16)), cell.value) if isinstance(cell.value, str) else cell.value
    )
    return Cell(value, None if cell.number_format == "General" else cell.number_format, cell.data_type == "e")
