"""Saves a run's rows, and reads them back without their source."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.corpus.blocks import StoredRow
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.readers.json_files import with_fields
from domainclust.corpus.rows import Columns, Part, Reading, RecordWriter, Row, free_names, with_suffix
from domainclust.engines.base import Engine
from domainclust.errors import DomainclustError
from domainclust.storage.atomic import atomic_file, write_json_lines
from domainclust.storage.paths import files_under, open_binary
from domainclust.storage.spool import Spool
from domainclust.storage.spreadsheet import csv_output

_NESTED_FORMATS = ("json", "parquet", "list", "dataset", "vectors")


class SavedCorpus(Corpus):
    """Holds rows that a run has saved.

    Its records are plain cells, so they are written out as CSV or JSON Lines, whatever the source was.

    Args:
        entries: Each row with its cells. Of the sentences or answers of one input row, only the first has those.
        readings: What the source's files were taken for. It is empty if that is not known.
    """

    def __init__(self, entries: Iterable[tuple[StoredRow, Mapping[str, Any]]], readings: list[Reading]) -> None:
        self._cells = Spool()

        def rows() -> Iterator[StoredRow]:
            for row, cells in entries:
                self._cells.append(json.dumps(cells).encode() if cells else b"")
                yield row

        self._store(rows(), readings)
        self.parts = [Part(_SavedRecords(self))]

    def cleaned(self, clean: Callable[[str], str]) -> Corpus:
        """Cleans the rows, unless they are sentences, which were cut from text that had been cleaned."""
        return self if self.is_of_sentences else super().cleaned(clean)

    def cells_by_row(self) -> Iterator[Mapping[str, Any]]:
        return (json.loads(cells) if cells else {} for cells in self._cells)

    def cells_of(self, ids: np.ndarray, engine: Engine) -> dict[int, dict[str, Any]]:
        if self.readings:
            return super().cells_of(ids, engine)
        # The sample of a large corpus is saved with just its other columns.
        by_id = {row.id: dict(cells) for row, cells in zip(self.rows(), self.cells_by_row(), strict=True)}
        return {number: by_id[number] for number in ids.tolist()}

    def reread(self) -> Iterator[tuple[int, Part, Row]]:
        record: Any = None
        for row, cells in zip(self.rows(), self._cells, strict=True):
            if cells:
                record = json.loads(cells)
            elif (row.row is None and row.respondent is None) or record is None:
                record = {"text": row.text} if row.text or not row.clean else {"id": row.id}
            source = {"source": row.source} if row.source else {}
            yield row.id, self.parts[0], Row(row.text, row.label, source | record, row.question)


class _SavedRecords:
    """Serves as the ``Reader`` of a SavedCorpus."""

    path, layout = None, ("saved",)

    def __init__(self, corpus: SavedCorpus) -> None:
        self._corpus = corpus

    @cached_property
    def reading(self) -> Reading:
        readings = self._corpus.readings or [Reading("text")]
        text_columns = dict.fromkeys(name for reading in readings for name in reading.text_columns)
        return readings[0]._replace(text_columns=tuple(text_columns))

    def rows(self) -> Iterator[Row]:
        return (row for _, _, row in self._corpus.reread())

    def cells(self, record: Any) -> Mapping[str, Any]:
        return dict(record) if self._corpus.has_columns else {}

    @contextmanager
    def writer(self, stem: Path, added: Columns) -> Iterator[RecordWriter]:
        if self.reading.format.lower().startswith(_NESTED_FORMATS):
            with atomic_file(with_suffix(stem, "jsonl")) as file:
                yield lambda record, values: print(with_fields(json.dumps(record), added, values), file=file)
            return
        with csv_output(with_suffix(stem, "csv"), [*self._header, *free_names(added, self._header)]) as write:
            yield lambda record, values: write([*map(record.get, self._header), *values])

    @cached_property
    def _header(self) -> list[str]:
        return list(dict.fromkeys(name for row in self.rows() for name in row.record))


def write_saved(corpus: Corpus, path: Path) -> None:
    """Writes a line of JSON for each row, with the user's other columns under ``cells``."""
    lines = (
        {name: value for name, value in row._asdict().items() if value is not None} | _stored_cells(cells)
        for row, cells in zip(corpus.rows(), corpus.cells_by_row(), strict=True)
    )
    write_json_lines(path, lines)


def read_saved(path: Path, readings: list[Reading]) -> Corpus:
    """Reads the file that ``write_saved`` wrote. ``readings`` say what its source was taken for."""
    return SavedCorpus(((_row_of(line), line.get("cells", {})) for line in _json_lines(path)), readings)


def read_assigned(folder: Path) -> Corpus:
    """Reads the rows of a run's assignments, which lack the user's other columns, and are not yet cleaned."""
    if (folder / "assignments.jsonl").is_file():
        lines = _json_lines(folder / "assignments.jsonl")
    elif (folder / "assignments.parquet").is_dir():
        lines = (line for part in sorted(files_under(folder / "assignments.parquet")) for line in _parquet_lines(part))
    else:
        raise DomainclustError(f"{folder} has no assignments.jsonl, which holds its rows. Put it back.")
    return SavedCorpus(_with_whole_texts(map(_assigned_row_of, lines)), [])


def _with_whole_texts(rows: Iterable[StoredRow]) -> Iterator[tuple[StoredRow, Mapping[str, Any]]]:
    """Pairs each row with its cells.

    The first sentence of each input row gets that row's text as its cells, for an export.
    """
    for input_row, group in groupby(rows, lambda row: row.input_row):
        first, *rest = group
        if first.respondent is not None:
            by_question = groupby((first, *rest), lambda row: str(row.question))
            yield first, {question: " ".join(row.text for row in own) for question, own in by_question}
        elif first.row == input_row:  # Only a sentence has a ``row``.
            yield first, {"text": " ".join(row.text for row in (first, *rest))}
        else:
            yield first, {}
        yield from ((row, {}) for row in rest)


def _row_of(line: Mapping[str, Any]) -> StoredRow:
    return StoredRow(line["id"], line["text"], *map(line.get, StoredRow._fields[2:]))


def _assigned_row_of(line: Mapping[str, Any]) -> StoredRow:
    """Reads a line of the assignments, in which ``row`` is the input's row of an answer as of a sentence."""
    row = _row_of(line)
    return row._replace(row=None, respondent=row.row) if row.question else row


def _json_lines(path: Path) -> Iterator[dict[str, Any]]:
    with open_binary(path) as file:
        yield from map(json.loads, file)


def _parquet_lines(path: Path) -> list[dict[str, Any]]:
    import pyarrow.parquet

    with open_binary(path) as file:
        return list(pyarrow.parquet.read_table(file).to_pylist())


def _stored_cells(cells: Mapping[str, Any]) -> dict[str, Any]:
    return {"cells": _as_json(cells)} if cells else {}


def _as_json(value: Any) -> Any:
    """Returns a cell as JSON can hold it.

    Dates and the like become text. Binary cells, such as pictures, are left out.
    """
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    if value is None or isinstance(value, bytes):
        return None
    if isinstance(value, np.ndarray | np.generic):
        return _as_json(value.tolist())
    if isinstance(value, Mapping):
        return {str(name): _as_json(cell) for name, cell in value.items()}
    if isinstance(value, Sequence):
        return list(map(_as_json, value))
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return value if isinstance(value, int | float) else str(value)


def changed_column(saved: Corpus, source: Corpus, engine: Engine) -> str | None:
    """Returns a column whose saved cells the source no longer has, or None if it has them all.

    Args:
        saved: Some or all of the source's rows, as a run keeps them.
        source: The user's file as it is now. It may have further columns.
        engine: Reads the source, if its workers hold it.
    """
    ids = saved.ids
    now = source.cells_of(ids, engine)
    for row_id, cells in saved.cells_of(ids, engine).items():
        for name, cell in cells.items():
            is_files_name = name == "source" and name not in now.get(row_id, {})  # A run adds this cell itself.
            if _as_json(cell) != _as_json(now.get(row_id, {}).get(name)) and not is_files_name:
                return name
    label_of = {row.id: row.label for row in saved.rows() if row.label}
    if any(label_of.get(row.id, row.label) != row.label for row in source.rows()):
        return source.label_column
    return None
