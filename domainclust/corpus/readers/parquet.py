"""Parquet. Only the text and the label become Python values; the other columns pass through as Arrow holds them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from typing import Any

import pyarrow
import pyarrow.parquet

from domainclust.corpus.files.compression import open_seekable, require_modest_expansion
from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import Columns, Reading, RecordWriter, Row, free_names, make_row, with_suffix
from domainclust.corpus.tables.columns import SAMPLE_ROWS, find_columns
from domainclust.corpus.tables.fields import require_modest_text
from domainclust.errors import DomainclustError, first_line
from domainclust.storage.atomic import atomic_file

_BATCH_ROWS = 1024
_ARROW_TYPE = {int: pyarrow.int32(), float: pyarrow.float64(), str: pyarrow.string()}


@dataclass(frozen=True, slots=True)
class _ArrowRow:
    batch: Any
    index: int

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickling a slice would store its whole batch."""
        sink = pyarrow.BufferOutputStream()
        with pyarrow.ipc.new_stream(sink, self.batch.schema) as stream:
            stream.write_batch(self.batch.slice(self.index, 1))
        return _row_from_stream, (sink.getvalue().to_pybytes(),)


class ParquetReader:
    def __init__(self, path: Path, options: DataOptions) -> None:
        self.path = path
        self._groups: list[int] | None = None  # The row groups to read, if not all.
        with self._open() as file:
            self.schema = file.schema_arrow
            first = next(file.iter_batches(SAMPLE_ROWS), None)
            head = pyarrow.Table.from_batches([first] if first else [], self.schema).flatten()
        sample = zip(
            *(each.to_pylist() if _is_text(each.type) else [None] * len(head) for each in head.columns), strict=True
        )
        self._text, self._label = find_columns(head.column_names, list(sample), options, path)
        text_name, kind = head.column_names[self._text], head.schema.types[self._text]
        if pyarrow.types.is_nested(kind):
            raise DomainclustError(f"The column {text_name!r} of {path} holds {kind}, not text. Set data.text_column.")
        self.layout = ("parquet", self.schema)
        self.reading = Reading(
            "Parquet", None, text_name, None if self._label is None else head.column_names[self._label]
        )

    def rows(self) -> Iterator[Row]:
        with self._open() as file:
            start = 1
            for batch in file.iter_batches(_BATCH_ROWS, self._groups):
                columns = pyarrow.Table.from_batches([batch]).flatten().columns
                labels = repeat(None) if self._label is None else _values(columns[self._label])
                for index, (text, label) in enumerate(zip(_values(columns[self._text]), labels, strict=False)):
                    row = make_row(text, label, _ArrowRow(batch, index))
                    require_modest_text(row.text, start + index, self.path)
                    yield row
                start += len(batch)

    def pieces(self, size: int) -> list["ParquetReader"]:
        pieces = []
        with self._open() as file:
            groups = list(range(file.num_row_groups))
        step = max(1, len(groups) * size // self.path.stat().st_size)
        for first in groups[::step]:
            pieces.append(copy(self))
            pieces[-1]._groups = groups[first : first + step]
        return pieces

    def cells(self, record: Any) -> dict[str, Any]:
        cells = {}
        for field, column in zip(record.batch.schema, record.batch.columns, strict=True):
            if not pyarrow.types.is_nested(field.type):
                with suppress(pyarrow.ArrowException, ValueError, OverflowError):  # Python cannot hold every value.
                    cells[field.name] = _values(column.slice(record.index, 1))[0]
        return cells

    @contextmanager
    def writer(self, stem: Path, added: Columns) -> Iterator[RecordWriter]:
        names = free_names(added, self.schema.names)
        fields = [pyarrow.field(name, _ARROW_TYPE[kind]) for name, kind in zip(names, added.values(), strict=True)]
        schema = pyarrow.schema([*self.schema, *fields], self.schema.metadata)
        waiting: list[tuple[Any, Sequence[Any]]] = []
        with (
            atomic_file(with_suffix(stem, "parquet"), "wb") as file,
            pyarrow.parquet.ParquetWriter(file, schema) as output,
        ):

            def flush() -> None:
                table = pyarrow.Table.from_batches([row for row, _ in waiting], self.schema)
                for index, field in enumerate(fields):
                    table = table.append_column(field, pyarrow.array([own[index] for _, own in waiting], field.type))
                output.write_table(table)
                waiting.clear()

            def write(record: _ArrowRow, values: Sequence[Any]) -> None:
                waiting.append((record.batch.slice(record.index, 1), values))
                if len(waiting) == _BATCH_ROWS:
                    flush()

            yield write
            flush()

    @contextmanager
    def _open(self) -> Iterator[Any]:
        with open_seekable(self.path) as stream:
            try:
                file = pyarrow.parquet.ParquetFile(stream)
                unpacked = sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
                require_modest_expansion(self.path, self.path.stat().st_size, unpacked)
                yield file
            except (pyarrow.ArrowException, OSError, UnicodeError) as error:
                raise DomainclustError(
                    f"{self.path} is not whole Parquet ({first_line(error)}). Export it again."
                ) from error


def _row_from_stream(stream: bytes) -> _ArrowRow:
    return _ArrowRow(pyarrow.ipc.open_stream(stream).read_next_batch(), 0)


def _is_text(kind: Any) -> bool:
    return "string" in str(kind) and not pyarrow.types.is_nested(kind)


def _values(column: Any) -> list[Any]:
    if pyarrow.types.is_temporal(column.type):  # Python's times cannot hold nanoseconds.
        column = column.cast(pyarrow.string(), safe=False)
    return [_plain(value) for value in column.to_pylist()]


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return None if isinstance(value, float) and math.isnan(value) else value
