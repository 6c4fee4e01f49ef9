"""The assignments on disk: written in parts, which then become one JSON Lines file or one Parquet data set."""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.storage.atomic import atomic_file
from domainclust.storage.json_lines import write_json_lines
from domainclust.storage.places import move, open_binary

FORMATS = ("jsonl", "parquet")
_KEYS = ("id", "text", "label")


def write_part(path: Path, rows: Sequence[Sequence[Any]], columns: Mapping[str, np.ndarray]) -> None:
    """The suffix tells the format. ``columns`` have an entry for each row with text; a blank row gets null in each."""
    has_text = np.fromiter((bool(row[1].strip()) for row in rows), bool, len(rows))
    own = [list(column) for column in zip(*rows, strict=True)]
    table = dict(zip(_KEYS, own, strict=False)) | {name: _with_nulls(each, has_text) for name, each in columns.items()}
    table |= {"source": own[-1]} if len(own) > len(_KEYS) else {}
    if path.suffix == ".parquet":
        _write_parquet(path, table)
    else:
        write_json_lines(path, (dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)))


def join_parts(parts: Iterable[Path], target: Path) -> None:
    with atomic_file(target, "wb") as joined:
        for part in parts:
            with open_binary(part) as file:
                shutil.copyfileobj(file, joined, 2**22)


def hand_over(files: Sequence[Path], folder: Path) -> None:
    """Into a run's folder: the one joined file, or all the Parquet parts."""
    for number, file in enumerate(files):
        name = f"assignments.parquet/part-{number:06}.parquet" if file.suffix == ".parquet" else "assignments.jsonl"
        move(file, folder / name)


def _with_nulls(values: np.ndarray, has_text: np.ndarray) -> list[Any]:
    if has_text.all():
        return list(values.tolist())
    rest = iter(values.tolist())
    return [next(rest) if own else None for own in has_text.tolist()]


def _write_parquet(path: Path, table: dict[str, list[Any]]) -> None:
    import pyarrow
    import pyarrow.parquet

    # Stated, so that a part of only blank or unlabelled rows has the types of the others.
    kinds = dict.fromkeys(("text", "label", "source"), pyarrow.string())
    kinds |= dict.fromkeys(("outlier", "dropped", "by_student"), pyarrow.bool_())
    kinds |= {"id": pyarrow.int64(), "cluster": pyarrow.int32(), "probability": pyarrow.float64()}
    kinds |= {"levels": pyarrow.list_(pyarrow.int32())}
    with atomic_file(path, "wb") as file:
        schema = pyarrow.schema([(name, kinds[name]) for name in table])
        pyarrow.parquet.write_table(pyarrow.table(table, schema), file, compression="zstd")
