"""JSON, as an object a line, one array, or one object around the records. A record is kept as the text that it was."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from domainclust.corpus.files.decoding import MAX_LINE_CHARACTERS, TextFile
from domainclust.corpus.options import DataOptions
from domainclust.corpus.readers.wrapped_json import wrapped_records
from domainclust.corpus.rows import Columns, Reading, RecordWriter, Row, free_names, with_suffix
from domainclust.corpus.tables.columns import flatten
from domainclust.corpus.tables.fields import NamedFields
from domainclust.errors import DomainclustError, first_line
from domainclust.storage.atomic import atomic_file

# Numbers stay as typed. pandas writes a missing value as NaN.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None, strict=False)
_SPACE = re.compile(r"[\s\ufeff]*")


class JsonReader:
    def __init__(self, path: Path, kind: str, options: DataOptions) -> None:
        self.path, self.file, self.fields = (
            path,
            TextFile(path, options.encoding, has_lines=False),
            NamedFields(options, path),
        )
        self.wrapped = wrapped_records(self.file) if kind == "jsonl" else None
        self.is_array = kind == "json" or self.wrapped is not None
        self.layout, self.file.has_lines = ("json" if self.is_array else "jsonl",), not self.is_array

    @property
    def reading(self) -> Reading:
        if self.wrapped:
            return self.fields.reading("a JSON object", self.file.encoding, self.wrapped.note)
        return self.fields.reading("a JSON array" if self.is_array else "JSON Lines", self.file.encoding)

    def rows(self) -> Iterator[Row]:
        if self.wrapped:
            records = (json.dumps(item, ensure_ascii=False) for item in self.wrapped.items)
            return self.fields.rows((_DECODER.decode(record), record) for record in records)
        return self.fields.rows(_ArrayItems(self.file) if self.is_array else self._lines())

    def pieces(self, size: int) -> list["JsonReader"]:
        pieces = []
        next(self.rows(), None)  # The first rows settle the fields' names for all.
        for file in self.file.pieces(size):
            pieces.append(copy(self))
            pieces[-1].file, pieces[-1].fields = file, copy(self.fields)
        return pieces

    def cells(self, record: Any) -> dict[str, Any]:
        fields = _DECODER.decode(record)
        return flatten(fields) if isinstance(fields, dict) else {}

    @contextmanager
    def writer(self, stem: Path, added: Columns) -> Iterator[RecordWriter]:
        with atomic_file(with_suffix(stem, self.layout[0])) as file:
            separators = chain(["[\n"], repeat(",\n"))

            def write(record: str, values: Sequence[Any]) -> None:
                record = with_fields(record, added, values)
                file.write(next(separators) + record if self.is_array else record + "\n")

            yield write
            file.write("\n]\n" if self.is_array else "")

    def _lines(self) -> Iterator[tuple[Any, str]]:
        for number, line in enumerate(self.file.lines(), start=1):
            if line.strip():
                try:
                    yield _DECODER.decode(line), line
                except (ValueError, RecursionError) as error:
                    raise DomainclustError(
                        f"Line {number} of {self.file.path} is not JSON ({first_line(error)}). "
                        "Each line must be one whole object, or the whole file one array of them."
                    ) from error


def with_fields(record: str, added: Columns, values: Sequence[Any]) -> str:
    """The record's own text, with more fields before its closing brace."""
    if not added:
        return record
    fields = _DECODER.decode(record)
    if not isinstance(fields, dict):
        name = "messages" if isinstance(fields, list) else "text"
        fields, record = {name: fields}, f'{{"{name}": {record}}}'
    more = json.dumps(dict(zip(free_names(added, list(fields)), values, strict=True)), ensure_ascii=False)
    return f"{record.rstrip()[:-1].rstrip()}, {more[1:]}"


class _ArrayItems:
    """The items of a top-level array, with only a window of the file in memory."""

    def __init__(self, file: TextFile) -> None:
        self._path, self._chunks, self._window, self._offset = file.path, file.chunks(), "", 0

    def __iter__(self) -> Iterator[tuple[Any, str]]:
        number = 1
        try:
            self._take("[")
            is_open = self._peek() != "]" or not self._take("]")
            while is_open:
                yield self._item()
                is_open, number = self._take(",]") == ",", number + 1
            if self._peek():
                raise ValueError("more follows the array's end")
        except DomainclustError:
            raise
        except (ValueError, RecursionError) as error:
            raise DomainclustError(
                f"Item {number} of {self._path} is not JSON, or is past {MAX_LINE_CHARACTERS:,} characters "
                f"({getattr(error, 'msg', first_line(error))}). The file must be one whole array, or an object a line."
            ) from error

    def _item(self) -> tuple[Any, str]:
        self._peek()
        start = self._offset
        value, self._offset = _DECODER.raw_decode(self._window, start)
        if self._offset - start > MAX_LINE_CHARACTERS:
            raise ValueError("too long")
        return value, self._window[start : self._offset]

    def _take(self, allowed: str) -> str:
        found = self._peek()
        if not found or found not in allowed:
            raise ValueError(f"expecting {' or '.join(allowed)}")
        self._offset += 1
        return found

    def _peek(self) -> str:
        """The next character that is not a space, with room behind it for the longest item. Empty at the end."""
        while True:
            spaces = _SPACE.match(self._window, self._offset)
            self._offset = spaces.end() if spaces else self._offset
            has_room = len(self._window) - self._offset > MAX_LINE_CHARACTERS
            if has_room or (chunk := next(self._chunks, None)) is None:
                return self._window[self._offset : self._offset + 1]
            self._window, self._offset = self._window[self._offset :] + chunk, 0
