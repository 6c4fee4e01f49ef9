"""CSV and TSV as spreadsheets and scripts write them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from domainclust.corpus.columns import find_columns, text_candidates
from domainclust.corpus.decoding import MAX_LINE_CHARACTERS, TextFile
from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import RecordWriter, Row, make_row, with_suffix
from domainclust.errors import DomainclustError
from domainclust.storage.atomic import atomic_file
from domainclust.storage.spreadsheet import as_text_cell

_HEAD_ROWS = 30
# The csv module takes a stray CR for a line end. Decoded text cannot hold a surrogate, so one stands in for it.
_RETURN = "\ud800"
_QUOTED_WITH_ESCAPE = re.compile(r'(^|\t)"[^\t]*""[^\t]*"(\t|$)')


class DelimitedReader:
    def __init__(self, path: Path, kind: str, options: DataOptions) -> None:
        csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARACTERS))
        self.file, self.options = TextFile(path, options.encoding), options
        names = re.split(r"[,;]", next(self.file.lines(), "").replace('"', ""))
        is_misnamed = len(names) > 1 and "\t" not in "".join(names) and text_candidates(names, DataOptions())
        self.kind = kind = "csv" if is_misnamed else kind
        self.quoted = kind == "csv" or self._tsv_uses_quotes()
        heads = {mark: self._head(mark) for mark in ("\t" if kind == "tsv" else ",;\t|")}
        self.delimiter, self.skipped_rows, self.header = self._find_header(heads)
        self.width = len(self.header) if self.header else _usual_width(heads[self.delimiter])
        names = self.header or [str(number + 1) for number in range(self.width)]
        self.text_column, self.label_column = find_columns(names, options, path)
        self.layout = (kind, self.delimiter, self.quoted, *(self.header or ()))

    def rows(self) -> Iterator[Row]:
        for line, cells in islice(self._records(self.delimiter, strict=True), self.skipped_rows, None):
            if any(cell.strip() for cell in cells[self.width :]):
                if self.width > 1:
                    raise DomainclustError(
                        f"Line {line} of {self.file.path} has {len(cells)} cells, not {self.width}. "
                        f"Put quotes around text that holds {self.delimiter!r}."
                    )
                cells = [self.delimiter.join(cells)]
            cells = (cells + [""] * self.width)[: self.width]
            label = None if self.label_column is None else cells[self.label_column]
            yield make_row(cells[self.text_column], label, cells)

    @contextmanager
    def writer(self, stem: Path) -> Iterator[RecordWriter]:
        with atomic_file(with_suffix(stem, self.kind)) as file:
            table = csv.writer(file, delimiter=self.delimiter)

            def write(cells: list[str]) -> None:
                if self.kind == "csv":  # TSV is left as it is, because toolkits read it, not spreadsheets.
                    cells = [as_text_cell(cell) for cell in cells]
                if self.quoted:
                    table.writerow(cells)
                else:
                    file.write("\t".join(cells) + "\n")

            if self.header:
                write(self.header)
            yield write

    def _records(self, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
        """The rows that hold anything, each with the line it starts on."""
        reader = csv.reader(
            (line.replace("\r", _RETURN) + "\n" for line in self.file.lines()),
            delimiter=delimiter,
            quoting=csv.QUOTE_MINIMAL if self.quoted else csv.QUOTE_NONE,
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

    def _head(self, delimiter: str) -> list[list[str]]:
        return [cells for _, cells in islice(self._records(delimiter, strict=False), _HEAD_ROWS)]

    def _find_header(self, heads: dict[str, list[list[str]]]) -> tuple[str, int, list[str] | None]:
        """The delimiter, how many rows precede the data, and the header if there is one."""
        if self.options.header and not isinstance(self.options.text_column, int):
            named = [
                (mark, place + 1, cells)
                for mark, head in heads.items()
                for place, cells in enumerate(head)
                if text_candidates(cells, self.options)
            ]
            if named:  # The first, unless a later one is as wide as the table: then the first was a title.
                return min(named, key=lambda found: (not 1 < len(found[2]) == _usual_width(heads[found[0]]), found[1]))
        mark = max(heads, key=lambda mark: _regularity(heads[mark]))
        width = _usual_width(heads[mark])
        place = next((place for place, cells in enumerate(heads[mark]) if len(cells) == width), None)
        # A lone column that opens with several words opens with a sentence.
        if place is None or not self.options.header or (width == 1 and " " in heads[mark][place][0].strip()):
            return mark, 0, None
        return mark, place + 1, heads[mark][place]

    def _tsv_uses_quotes(self) -> bool:
        """Most TSV has no quoting, and there a quote is text. Believe in quoting only if the whole file does."""
        self.quoted = True
        shown = any(_QUOTED_WITH_ESCAPE.search(line) for line in self.file.lines())
        shown = shown or bool(re.fullmatch(r'"[^"]*"(\t"[^"]*")+', next(self.file.lines(), "")))
        try:
            for _, cells in self._records("\t", strict=True):
                for cell in cells:
                    if "\n" in cell and ("\t" in cell or len(cells) == 1):  # An open quote swallowed other rows.
                        return False
                    shown = shown or "\n" in cell
        except DomainclustError:
            return False
        return shown


def _usual_width(head: list[list[str]]) -> int:
    return Counter(len(cells) for cells in reversed(head)).most_common(1)[0][0] if head else 1


def _regularity(head: list[list[str]]) -> int:
    width = _usual_width(head)
    return sum(len(cells) == width for cells in head) if width > 1 else 0
