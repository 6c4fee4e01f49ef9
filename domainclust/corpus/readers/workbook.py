"""One sheet of an Excel workbook, through openpyxl. With defusedxml installed, that refuses XML entities."""

import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from domainclust.corpus.files.compression import open_seekable, require_modest_expansion
from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import Columns, Reading, RecordWriter, Row, free_names, make_row, with_suffix
from domainclust.corpus.tables.columns import SAMPLE_ROWS
from domainclust.corpus.tables.fields import require_modest_text
from domainclust.corpus.tables.grid import Grid
from domainclust.errors import DomainclustError, first_line
from domainclust.storage.atomic import atomic_file

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]")  # XML cannot hold these, so Excel writes _x000D_.
_ESCAPED = re.compile(r"_x(00[01][0-9A-F]|FFF[EF])_")


class WorkbookReader:
    def __init__(self, path: Path, options: DataOptions) -> None:
        self.path = path
        with self._open() as book:
            names = [sheet.title for sheet in book.worksheets]
            self.sheet = _chosen_sheet(book, options.sheet, path)
            head = [_as_text(values) for values in islice(_filled_rows(book[self.sheet]), SAMPLE_ROWS)]
        self._width = max(map(len, head), default=1)
        self.grid = Grid.of([_padded(cells, self._width, "") for cells in head], options, f"{path} ({self.sheet})")
        self.layout = ("xlsx", *(self.grid.header or ()))
        others = f" of {', '.join(map(repr, names))}; data.sheet chooses" if len(names) > 1 else ""
        self.reading = Reading(f"Excel, sheet {self.sheet!r}{others}", None, self.grid.text_name, self.grid.label_name)

    def rows(self) -> Iterator[Row]:
        grid = self.grid
        with self._open() as book:
            for number, values in enumerate(islice(_filled_rows(book[self.sheet]), grid.skipped_rows, None), start=1):
                record = _padded(values, self._width, None)
                cells = _as_text(record)
                if cells != grid.header:
                    require_modest_text(cells[grid.text_column], number, self.path)
                    label = None if grid.label_column is None else cells[grid.label_column]
                    yield make_row(cells[grid.text_column], label, record)

    def cells(self, record: Any) -> dict[str, Any]:
        return self.grid.named(record)

    @contextmanager
    def writer(self, stem: Path, added: Columns) -> Iterator[RecordWriter]:
        import openpyxl
        from openpyxl.cell import WriteOnlyCell

        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet(self.sheet)

        def cell_of(value: Any) -> Any:
            if not isinstance(value, str):
                return value
            cell = WriteOnlyCell(sheet, _CONTROL.sub(lambda found: f"_x{ord(found[0]):04X}_", value))
            cell.data_type = "s"  # Or text that starts with = would become a formula.
            return cell

        def write(record: list[Any], values: Sequence[Any]) -> None:
            sheet.append([cell_of(value) for value in (*record[: self._width], *values, *record[self._width :])])

        if header := self.grid.header:
            write(header, free_names(added, header))
        yield write
        with atomic_file(with_suffix(stem, "xlsx"), "wb") as file:
            book.save(file)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        import openpyxl

        warnings.filterwarnings("ignore", module="openpyxl")  # It tells of styles and extensions that it drops.
        with open_seekable(self.path) as file:
            try:
                unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
                require_modest_expansion(self.path, self.path.stat().st_size, unpacked)
                with closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
                    yield book
            except DomainclustError:
                raise
            except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise.
                raise DomainclustError(
                    f"{self.path} is not a whole workbook ({first_line(error)}). Save it again as .xlsx."
                ) from error


def _chosen_sheet(book: Any, wanted: str | int | None, path: Path) -> str:
    names = [str(sheet.title) for sheet in book.worksheets]
    if wanted is None:
        usable = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible" and any(_filled_rows(sheet)))
        return str(next(usable, book.worksheets[0]).title)
    if str(wanted) in names:
        return str(wanted)
    if isinstance(wanted, int) and 1 <= wanted <= len(names):
        return names[wanted - 1]
    raise DomainclustError(f"{path} has no sheet {wanted!r}. Set data.sheet to one of {', '.join(map(repr, names))}.")


def _filled_rows(sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # Some programs state too small a range, which would cut rows off.
    for cells in sheet.iter_rows():
        values = [None if cell.data_type == "e" else _unescaped(cell.value) for cell in cells]
        while values and (values[-1] is None or not str(values[-1]).strip()):
            values.pop()
        if values:
            yield values


def _unescaped(value: Any) -> Any:
    return _ESCAPED.sub(lambda found: chr(int(found[1], 16)), value) if isinstance(value, str) else value


def _as_text(values: list[Any]) -> list[str]:
    return ["" if value is None else str(value) for value in values]


def _padded(values: list[Any], width: int, filler: Any) -> list[Any]:
    return values + [filler] * (width - len(values))
