"""Reads CSV and TSV as spreadsheets and scripts write them."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from domainclust.corpus.files.decoding import MAX_LINE_CHARACTERS, TextFile
from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import Columns, RecordWriter, Row, with_suffix
from domainclust.corpus.tables.columns import SAMPLE_ROWS, column_of, text_candidates
from domainclust.corpus.tables.grid import Grid, Head, has_named_header, header_index, is_lone_text_name, usual_width
from domainclust.errors import DomainclustError
from domainclust.storage.atomic import atomic_file
from domainclust.storage.spreadsheet import as_text_cell, csv_file

# The csv module takes a stray CR for a line end. Decoded text cannot hold a surrogate, so one stands in for it.
_RETURN = "\ud800"
_MISSING, _NOTE_ON_MISSING = "NA", "A cell that says just NA counts as blank, as R writes it"
_QUOTED_WITH_ESCAPE = re.compile(r'(^|\t)"[^\t]*""[^\t]*"(\t|$)')


class DelimitedReader:
    """Reads a CSV or TSV file, whose delimiter, quoting and header it works out from the content."""

    def __init__(self, path: Path, kind: str, options: DataOptions) -> None:
        self.path, self.options = path, options
        self.file = TextFile(path, options.encoding)
        self.spaced = False  # It is settled below, once the delimiter is known.
        names = re.split(r"[,;]", next(self.file.lines(), "").replace('"', ""))
        is_misnamed = len(names) > 1 and "\t" not in "".join(names) and text_candidates(names, DataOptions())
        self.kind = "csv" if is_misnamed else kind
        self.quoted = self.kind == "csv" or self._tsv_uses_quotes()
        self.delimiter = self._find_delimiter()
        self.spaced = self._is_spaced()
        head, self._with_missing = self._head(self.delimiter), list[int]()
        if (index := header_index(head, options)) is not None:
            self._with_missing = _columns_where_na_is_missing(head[index + 1 :])
            head = head[: index + 1] + list(map(self._without_missing, head[index + 1 :]))
        self.grid = Grid.of(head, options, path)
        self.layout = (self.kind, self.delimiter, self.quoted, *self.grid.header)
        self.reading = self.grid.reading(self.kind.upper(), self.file.encoding)

    def rows(self) -> Iterator[Row]:
        grid, width, before = self.grid, self.grid.width, 0
        for line, cells in islice(self._records(self.delimiter, strict=True), grid.skipped_rows, None):
            if cells in grid.headers:  # Files joined by cat repeat the header.
                continue
            if width == 1:
                cells = [self.delimiter.join(cells)] if any(cell.strip() for cell in cells[1:]) else cells
            elif len(cells) != width or before < width:
                self._require_whole(line, cells, before)
            before = len(cells)
            cells = (cells + [""] * width)[:width]
            values = self._without_missing(cells)
            if values is not cells and _NOTE_ON_MISSING not in self.reading.notes:
                self.reading = self.reading._replace(notes=(*self.reading.notes, _NOTE_ON_MISSING))
            yield grid.choice.row(values, cells)

    def cells(self, record: Any) -> dict[str, Any]:
        return self.grid.named(self._without_missing(record))

    def _without_missing(self, cells: list[str]) -> list[str]:
        if _MISSING not in cells or not self._with_missing:
            return cells
        return ["" if cell == _MISSING and at in self._with_missing else cell for at, cell in enumerate(cells)]

    @contextmanager
    def writer(self, stem: Path, added: Columns) -> Iterator[RecordWriter]:
        with (csv_file if self.kind == "csv" else atomic_file)(with_suffix(stem, self.kind)) as file:
            table = csv.writer(file, delimiter=self.delimiter)

            def write(record: list[str], values: Sequence[Any]) -> None:
                cells = [*record, *("" if value is None else str(value) for value in values)]
                if self.kind == "csv":  # TSV is left as it is, because toolkits read it, not spreadsheets.
                    cells = [as_text_cell(cell) for cell in cells]
                if self.quoted:
                    table.writerow(cells)
                else:
                    file.write("\t".join(cells) + "\n")

            for header, names in self.grid.headers_with(added):
                write(header, names)
            yield write

    def _require_whole(self, line: int, cells: list[str], cells_before: int) -> None:
        """Refuses a row with too many or too few cells.

        A row may leave out its last cells, but not so that it and the one before look like halves of one.
        """
        width, path = self.grid.width, self.file.path
        if any(cell.strip() for cell in cells[width:]):
            raise DomainclustError(
                f"Line {line} of {path} has {len(cells)} cells, not {width}. "
                f"Put quotes around text that holds {self.delimiter!r}."
            )
        are_halves = cells_before > 0 and cells_before + len(cells) - 1 == width
        if are_halves or len(cells) <= min(self.grid.choice.texts):
            raise DomainclustError(
                f"A row at or just before line {line} of {path} has fewer than {width} cells. "
                "Put quotes around text that holds a line break, and remove lines that are not rows."
            )

    def _records(self, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
        """Yields the rows that hold anything, each with the line it starts on."""
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARACTERS))
        reader = csv.reader(
            (line.replace("\r", _RETURN) + "\n" for line in self.file.lines()),
            delimiter=delimiter,
            quoting=csv.QUOTE_MINIMAL if self.quoted else csv.QUOTE_NONE,
            skipinitialspace=self.spaced,
            strict=strict,
        )
        line = 1
        try:
            for cells in reader:
                if any(cell.strip() for cell in cells):
                    yield line, [cell.replace(_RETURN, "\r") for cell in cells]
                line = reader.line_num + 1
        except csv.Error as error:
            raise DomainclustError(
                f"The row at line {line} of {self.file.path} has a broken quote ({error}). "
                "Close it, or use data.format=text to read a sentence a line."
            ) from error

    def _head(self, delimiter: str) -> Head:
        return [cells for _, cells in islice(self._records(delimiter, strict=False), SAMPLE_ROWS)]

    def _find_delimiter(self) -> str:
        heads = {mark: self._head(mark) for mark in ("\t" if self.kind == "tsv" else ",;\t|")}
        named = [mark for mark, head in heads.items() if has_named_header(head, self.options)]
        first = next(iter(heads))
        if not named and heads[first] and is_lone_text_name(heads[first][0], self.options):
            return first
        return max(named or heads, key=lambda mark: _regularity(heads[mark]))

    def _is_spaced(self) -> bool:
        """Tells whether each delimiter has a space after it, behind which a quote would be taken for text."""
        first_rows = [cells[1:] for cells in self._head(self.delimiter) if len(cells) > 1][:2]
        all_spaced = [cells for cells in first_rows if all(cell.startswith(" ") for cell in cells)]
        shows_quotes = any(cell.lstrip().startswith('"') for cells in all_spaced for cell in cells)
        return self.kind == "csv" and (len(all_spaced) == 2 or shows_quotes)

    def _tsv_uses_quotes(self) -> bool:
        """Tells whether a TSV file quotes its cells.

        Most TSV has no quoting, and there a quote is text. So quoting is believed only if the whole file bears it out.
        """
        self.quoted = True
        shown = any(_QUOTED_WITH_ESCAPE.search(line) for line in self.file.lines())
        shown = shown or bool(re.fullmatch(r'"[^"]*"(\t"[^"]*")+', next(self.file.lines(), "")))
        widths, swallows_rows = set(), False
        try:
            for _, cells in self._records("\t", strict=True):
                widths.add(len(cells))
                broken = [cell for cell in cells if "\n" in cell]
                swallows_rows = swallows_rows or any("\t" in cell or len(cells) == 1 for cell in broken)
                shown = shown or bool(broken)
        except DomainclustError:
            return False
        unquoted_widths = {line.count("\t") + 1 for line in self.file.lines() if line.strip()}
        only_quotes_make_a_table = len(widths) == 1 and len(unquoted_widths) > 1
        return only_quotes_make_a_table or (shown and not swallows_rows)


def _regularity(head: Head) -> int:
    """Counts the rows that have the usual number of cells. A single column scores 0."""
    width = usual_width(head)
    return sum(len(cells) == width for cells in head) if width > 1 else 0


def _columns_where_na_is_missing(rows: Head) -> list[int]:
    """Returns the columns in which NA stands for a blank. R writes it so, and then leaves no cell empty.

    Among codes in capitals, such as EU and APAC, it is one more code.
    """
    if usual_width(rows) < 2 or not all(cell.strip() for cells in rows for cell in cells):
        return []
    others = ({cell for cell in column_of(rows, index) if cell != _MISSING} for index in range(usual_width(rows)))
    return [index for index, cells in enumerate(others) if not cells or not all(map(_is_code, cells))]


def _is_code(cell: str) -> bool:
    return cell.isalpha() and cell.isupper() and cell not in ("TRUE", "FALSE")
