"""Each row's cluster is written here, in the assignments. They go in parts, so that workers can write them."""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.corpus.blocks import StoredRow
from domainclust.corpus.corpus import Corpus
from domainclust.errors import DomainclustError, require_choice, require_count
from domainclust.storage.atomic import atomic_file, write_json_lines
from domainclust.storage.paths import move, open_binary, remove_file
from domainclust.topics.guidance.edits import DROPPED
from domainclust.topics.model.assignment import Predictions
from domainclust.topics.model.model import Model
from domainclust.topics.model.prediction.own_tables import write_own_tables

_MOST_QUOTATIONS = 200
FORMATS = ("jsonl", "parquet")


@dataclass(frozen=True)
class OutputSettings:
    """These settings say which files of rows are written, and in which format."""

    split: bool
    export: bool
    assignments: str
    quotations: int = 3
    needs_each_row: bool = False  # For trends or groups, which counts of the clusters do not give.

    def __post_init__(self) -> None:
        require_choice("assignments", self.assignments, FORMATS)
        require_count("quotations", self.quotations, least=0)
        if self.quotations > _MOST_QUOTATIONS:
            raise DomainclustError(f"quotations is at most {_MOST_QUOTATIONS}. export=true gives every row.")


def columns_of(model: Model, predictions: Predictions) -> dict[str, np.ndarray]:
    """Returns the columns that the assignments have for this model, each with an entry for each sentence."""
    columns = {"cluster": predictions.clusters, "probability": predictions.probabilities.round(6)}
    columns["outlier"] = predictions.outliers
    if model.levels:
        columns["levels"] = predictions.labels_by_level
    if model.drops:
        columns["dropped"] = predictions.clusters == DROPPED
    if model.guidance.several:
        columns["topics"] = topic_names(model, predictions)
    if model.student:
        columns["by_student"] = predictions.by_student
    return columns


def topic_names(model: Model, predictions: Predictions) -> np.ndarray:
    """Returns an array of objects, with a list of topic names for each row."""
    members, names = predictions.members(len(model.weights)), np.array(model.names, dtype=object)
    lists = (names[members.indices[start:end]].tolist() for start, end in pairwise(members.indptr))
    return np.fromiter(lists, dtype=object, count=members.shape[0])


def fitted_columns(model: Model, predictions: Predictions) -> dict[str, np.ndarray]:
    """Returns the columns of the assignments for the rows that the model was fitted on.

    Only a refinement tells outliers among its own rows. That column comes last, so that the others keep their order.
    """
    columns = columns_of(replace(model, student=None), predictions)
    outliers = columns.pop("outlier")
    return columns | {"outlier": outliers} if model.refinement else columns


def write_rows(
    folder: Path, output: OutputSettings, corpus: Corpus, model: Model, columns: Mapping[str, np.ndarray]
) -> None:
    """Writes the assignments, and any split files and export. ``columns`` have an entry for each sentence."""
    write_assignments(folder, corpus, columns, output.assignments)
    write_own_tables(folder, corpus, model, columns, output.split, output.export)


def write_assignments(folder: Path, corpus: Corpus, columns: Mapping[str, np.ndarray], suffix: str = "jsonl") -> None:
    """Writes a record for each row of the corpus.

    Args:
        folder: The run's folder.
        corpus: The rows.
        columns: Arrays by their names, each with an entry for each sentence.
        suffix: The format, "jsonl" or "parquet".
    """
    parts = [folder / f"{number}.{suffix}" for number in range(len(corpus.blocks))]
    for part, block in zip(parts, corpus.blocks, strict=True):
        own = slice(block.start, block.indices.stop)
        write_part(part, block.read(), {name: values[own] for name, values in columns.items()})
    if suffix == "parquet":
        hand_over(parts, folder)
        return
    join_parts(parts, folder / "assignments.jsonl")
    for part in parts:
        remove_file(part)


def write_part(path: Path, rows: Sequence[StoredRow], columns: Mapping[str, np.ndarray]) -> None:
    """Writes the assignments of one block.

    Args:
        path: The file. Its suffix tells the format.
        rows: The block's rows, blank ones included.
        columns: Arrays with an entry for each row that has text. A blank row gets null in each.
    """
    has_text = np.fromiter((bool(row.sentence) for row in rows), bool, len(rows))
    ids, texts, labels, sources, whole_rows, _, questions, respondents = map(list, zip(*rows, strict=True))
    table = {"id": ids, "text": texts, "label": labels}
    table |= {name: _with_nulls(values, has_text) for name, values in columns.items()}
    if any(sources):
        table["source"] = sources
    if whole_rows[0] is not None or respondents[0] is not None:
        table["row"] = [row.input_row for row in rows]
    if any(questions):
        table["question"] = questions
    if path.suffix == ".parquet":
        _write_parquet(path, table)
    else:
        write_json_lines(path, (dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)))


def join_parts(parts: Iterable[Path], target: Path) -> None:
    """Joins files of JSON lines into one, in order."""
    with atomic_file(target, "wb") as joined:
        for part in parts:
            with open_binary(part) as file:
                shutil.copyfileobj(file, joined, 2**22)


def hand_over(files: Sequence[Path], folder: Path) -> None:
    """Moves the assignments into a run's folder: the one joined file, or all the Parquet parts."""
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
    kinds = dict.fromkeys(("text", "label", "source", "question"), pyarrow.string())
    kinds |= dict.fromkeys(("outlier", "dropped", "by_student"), pyarrow.bool_())
    kinds |= {
        "id": pyarrow.int64(),
        "row": pyarrow.int64(),
        "cluster": pyarrow.int32(),
        "probability": pyarrow.float64(),
    }
    kinds |= {"levels": pyarrow.list_(pyarrow.int32()), "topics": pyarrow.list_(pyarrow.string())}
    with atomic_file(path, "wb") as file:
        schema = pyarrow.schema([(name, kinds[name]) for name in table])
        pyarrow.parquet.write_table(pyarrow.table(table, schema), file, compression="zstd")
