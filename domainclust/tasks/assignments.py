"""Writing each row's cluster: assignments.jsonl, the split files, and the user's own table."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from domainclust.clustering.edits import DROPPED
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.records import RecordFiles
from domainclust.pipeline.model import Model
from domainclust.pipeline.verdicts import Verdicts
from domainclust.storage.assignment_files import hand_over, join_parts, write_part
from domainclust.tasks.job import Job

_EXPORTED = {"cluster": int, "cluster_name": str, "probability": float}
_NAME_OF_DROPPED = "(dropped)"


def columns_of(model: Model, verdicts: Verdicts) -> dict[str, np.ndarray]:
    columns = fitted_columns(model, verdicts.paths, verdicts.probabilities, verdicts.outliers)
    return columns | {"by_student": verdicts.by_student} if model.student else columns


def fitted_columns(
    model: Model, paths: np.ndarray, probabilities: np.ndarray, outliers: np.ndarray | None = None
) -> dict[str, np.ndarray]:
    clusters = paths[:, model.chosen_level]
    columns = {"cluster": clusters, "probability": probabilities.round(6)}
    columns |= {} if outliers is None else {"outlier": outliers}
    columns |= {"levels": paths} if model.levels else {}
    return columns | {"dropped": clusters == DROPPED} if model.drops else columns


def write_rows(folder: Path, job: Job, corpus: Corpus, model: Model, columns: Mapping[str, np.ndarray]) -> None:
    write_assignments(folder, corpus, columns, job.config["assignments"])
    write_own_tables(folder, job, corpus, model, columns)


def write_assignments(folder: Path, corpus: Corpus, columns: Mapping[str, np.ndarray], suffix: str = "jsonl") -> None:
    """``columns`` have an entry for each sentence."""
    parts = [folder / f"{number}.{suffix}" for number in range(len(corpus.blocks))]
    for part, block in zip(parts, corpus.blocks, strict=True):
        own = slice(block.start, block.places.stop)
        write_part(part, block.read(), {name: values[own] for name, values in columns.items()})
    if suffix == "parquet":
        hand_over(parts, folder)
        return
    join_parts(parts, folder / "assignments.jsonl")
    for part in parts:
        part.unlink()


def write_own_tables(folder: Path, job: Job, corpus: Corpus, model: Model, columns: Mapping[str, np.ndarray]) -> None:
    if job.config["split"]:
        _write_split(folder, corpus, columns["cluster"])
    if job.config["export"]:
        _write_export(folder, corpus, columns["cluster"], columns["probability"], model.names)


def _write_split(folder: Path, corpus: Corpus, clusters: np.ndarray) -> None:
    """Rows with a blank text go to files of their own, since another column or side may hold something."""
    stems = ("dropped" if number == DROPPED else f"cluster-{number}" for number in clusters)
    with RecordFiles(folder / "clusters") as files:
        for _, part, row in corpus.reread():
            blank = not row.text.strip()
            files.write("blank" if blank else next(stems), part, row.record)


def _write_export(
    folder: Path, corpus: Corpus, clusters: np.ndarray, probabilities: np.ndarray, names: tuple[str, ...]
) -> None:
    pairs = zip(map(int, clusters), map(float, probabilities), strict=True)
    added = ((n, _NAME_OF_DROPPED if n == DROPPED else names[n], probability) for n, probability in pairs)
    with RecordFiles(folder, _EXPORTED) as files:
        for _, part, row in corpus.reread():
            blank = not row.text.strip()
            files.write("clustered", part, row.record, [None] * len(_EXPORTED) if blank else next(added))
