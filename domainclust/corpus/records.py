"""Formats whose rows have named fields: JSON Lines, Parquet, and ``datasets`` objects."""

import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from domainclust.corpus.columns import find_columns, flatten
from domainclust.corpus.decoding import MAX_LINE_CHARACTERS, TextFile, is_gzipped, read_chunks, require_modest_expansion
from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import RecordWriter, Row, make_row, with_suffix
from domainclust.errors import DomainclustError, first_line
from domainclust.storage.atomic import atomic_file

_BATCH_ROWS = 1024


def _named_rows(pairs: Iterable[tuple[Any, Any]], options: DataOptions, where: object) -> Iterator[Row]:
    """Rows from pairs of parsed fields and the record to keep."""
    text_name, label_name, known_names = None, None, set[str]()
    for number, (fields, record) in enumerate(pairs, start=1):
        flat = flatten(fields) if isinstance(fields, Mapping) else {"text": fields}
        # A label may be absent from the first rows, so each new set of names is looked at.
        if text_name is None or (label_name is None and text_name in flat and not known_names.issuperset(flat)):
            known_names.update(flat)
            names = list(flat)
            text_place, label_place = find_columns(names, options, where)
            text_name, label_name = text_name or names[text_place], None if label_place is None else names[label_place]
        text = flat.get(text_name)
        if isinstance(text, bytes):
            text = text.decode(errors="replace")
        if text_name not in flat or isinstance(text, list | dict):
            raise DomainclustError(f"Row {number} of {where} has no text in {text_name!r}. Check data.text_column.")
        if len(str(text)) > MAX_LINE_CHARACTERS:
            raise DomainclustError(f"Row {number} of {where} is past {MAX_LINE_CHARACTERS:,} characters. Split it.")
        yield make_row(text, flat.get(label_name) if label_name else None, record)


class JsonLinesReader:
    layout = ("jsonl",)

    def __init__(self, path: Path, options: DataOptions) -> None:
        self.file, self.options = TextFile(path, options.encoding), options

    def rows(self) -> Iterator[Row]:
        return _named_rows(self._parsed(), self.options, self.file.path)

    def _parsed(self) -> Iterator[tuple[Any, str]]:
        for number, line in enumerate(self.file.lines(), start=1):
            if line.strip():
                try:  # Numbers stay as typed.
                    yield json.loads(line, parse_int=str, parse_float=str, parse_constant=str, strict=False), line
                except (ValueError, RecursionError) as error:
                    raise DomainclustError(
                        f"Line {number} of {self.file.path} is not JSON ({first_line(error)}). "
                        "Each line must be one whole object."
                    ) from error

    @contextmanager
    def writer(self, stem: Path) -> Iterator[RecordWriter]:
        with atomic_file(with_suffix(stem, "jsonl")) as file:
            yield lambda line: print(line, file=file)


class ParquetReader:
    def __init__(self, path: Path, options: DataOptions) -> None:
        self.path, self.options = path, options
        with self._open() as table:
            self.schema = table.schema_arrow
        self.layout = ("parquet", self.schema)

    def rows(self) -> Iterator[Row]:
        with self._open() as table:
            records = (record for batch in table.iter_batches(_BATCH_ROWS) for record in batch.to_pylist())
            yield from _named_rows(((record, record) for record in records), self.options, self.path)

    @contextmanager
    def _open(self) -> Iterator[Any]:
        import pyarrow
        import pyarrow.parquet

        gzipped = is_gzipped(self.path)
        with tempfile.TemporaryFile() if gzipped else self.path.open("rb") as file:
            if gzipped:
                file.writelines(read_chunks(self.path))
            try:
                table = pyarrow.parquet.ParquetFile(file)
                unpacked = sum(table.metadata.row_group(group).total_byte_size for group in range(table.num_row_groups))
                require_modest_expansion(self.path, self.path.stat().st_size, unpacked)
                yield table
            except (pyarrow.ArrowException, OSError) as error:
                raise DomainclustError(
                    f"{self.path} is not whole Parquet ({first_line(error)}). Export it again."
                ) from error

    @contextmanager
    def writer(self, stem: Path) -> Iterator[RecordWriter]:
        import pyarrow
        import pyarrow.parquet

        waiting: list[dict[str, Any]] = []
        with (
            atomic_file(with_suffix(stem, "parquet"), "wb") as file,
            pyarrow.parquet.ParquetWriter(file, self.schema) as table,
        ):

            def flush() -> None:
                table.write_table(pyarrow.Table.from_pylist(waiting, self.schema))
                waiting.clear()

            def write(record: dict[str, Any]) -> None:
                waiting.append(record)
                if len(waiting) == _BATCH_ROWS:
                    flush()

            yield write
            flush()


class DatasetReader:
    """A ``datasets.Dataset``, or any other collection of dicts or strings."""

    layout = ("dataset",)

    def __init__(self, dataset: Iterable[Any], options: DataOptions) -> None:
        self.dataset, self.options = dataset, options

    def rows(self) -> Iterator[Row]:
        features = getattr(self.dataset, "features", None) or {}
        classes = {name: feature.names for name, feature in features.items() if hasattr(feature, "int2str")}

        def with_class_names(record: Any) -> Any:
            if not classes:
                return record
            return record | {name: dict(enumerate(names)).get(record[name]) for name, names in classes.items()}

        return _named_rows(
            ((with_class_names(record), record) for record in self.dataset), self.options, "the data set"
        )

    @contextmanager
    def writer(self, stem: Path) -> Iterator[RecordWriter]:
        with atomic_file(with_suffix(stem, "jsonl")) as file:
            yield lambda record: print(json.dumps(record, default=str), file=file)
