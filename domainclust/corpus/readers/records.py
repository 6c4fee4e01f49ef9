"""Reads a text file of records, such as a bibliography.

Its adapter names the fields, which are then read as any table's.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from domainclust.corpus.exports.bibliographies import BIBLIOGRAPHIES
from domainclust.corpus.exports.transcripts import TRANSCRIPT
from domainclust.corpus.files.decoding import TextFile
from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import Columns, Reading, RecordWriter, Row, free_names, with_suffix
from domainclust.corpus.tables.fields import NamedFields
from domainclust.storage.atomic import atomic_file
from domainclust.storage.spreadsheet import csv_output

RECORD_FORMATS = BIBLIOGRAPHIES | {"transcript": TRANSCRIPT}


class RecordReader:
    """Reads a row from each record of a file in one of RECORD_FORMATS."""

    def __init__(self, file: TextFile, kind: str, options: DataOptions) -> None:
        self.path, self.file, self.format = file.path, file, RECORD_FORMATS[kind]
        self.fields = NamedFields(
            replace(options, text_column=options.text_column or self.format.text_columns), file.path
        )

    @cached_property
    def layout(self) -> tuple[str, ...]:
        return (self.format.suffix, *sorted(self._header))

    @property
    def reading(self) -> Reading:
        return self.fields.reading(self.format.name, self.file.encoding)

    def rows(self) -> Iterator[Row]:
        return self.fields.rows((record.fields, record) for record in self.format.read(self.file))

    def cells(self, record: Any) -> dict[str, Any]:
        return dict(record.fields)

    @contextmanager
    def writer(self, stem: Path, added: Columns) -> Iterator[RecordWriter]:
        """Writes the records as they were or, with more columns, a CSV file of their fields."""
        if added:
            with csv_output(with_suffix(stem, "csv"), [*self._header, *free_names(added, self._header)]) as write:
                yield lambda record, values: write([*map(record.fields.get, self._header), *values])
            return
        with atomic_file(with_suffix(stem, self.format.suffix)) as file:
            yield lambda record, _: print(record.source, end="\n\n", file=file)

    @cached_property
    def _header(self) -> list[str]:
        return list(dict.fromkeys(name for record in self.format.read(self.file) for name in record.fields))
