"""``data.unit=file``: each file is one text."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from domainclust.corpus.files.decoding import MAX_LINE_CHARACTERS, TextFile
from domainclust.corpus.rows import Columns, Reading, RecordWriter, Row, make_row, tidy, with_suffix
from domainclust.errors import DomainclustError
from domainclust.storage.atomic import atomic_file
from domainclust.storage.paths import within
from domainclust.storage.spreadsheet import csv_output


class Document(NamedTuple):
    source: str  # Its path within the folder.
    path: Path


class DocumentReader:
    layout = ("documents",)

    def __init__(self, path: Path, folder: Path, encoding: str | None) -> None:
        self.path, self.file = path, TextFile(path, encoding)
        self.document = Document(tidy(within(folder, path).as_posix()), path)

    @property
    def reading(self) -> Reading:
        return Reading("a document a file", self.file.encoding)

    def rows(self) -> Iterator[Row]:
        lines, length = [], 0
        for line in self.file.lines():
            lines.append(line)
            if (length := length + len(line)) > MAX_LINE_CHARACTERS:
                raise DomainclustError(
                    f"{self.file.path} is past {MAX_LINE_CHARACTERS:,} characters. Split it, or use data.unit=line."
                )
        yield make_row("\n".join(lines), None, self.document)

    def cells(self, record: Any) -> dict[str, Any]:
        return {}

    @contextmanager
    def writer(self, stem: Path, added: Columns) -> Iterator[RecordWriter]:
        """Copies of the files in a folder or, with more columns, a CSV that lists them."""
        if added:
            with csv_output(with_suffix(stem, "csv"), ["source", *added]) as write_row:
                yield lambda document, values: write_row([document.source, *values])
            return

        def copy(document: Document, _: Sequence[Any]) -> None:
            with document.path.open("rb") as source, atomic_file(stem / document.source, "wb", durable=False) as file:
                shutil.copyfileobj(source, file)

        yield copy
