"""Writing each row's cluster: assignments.jsonl, the split files, and the user's own table."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.clustering.edits import DROPPED
from domainclust.corpus.corpus import Corpus, RecordFiles
from domainclust.pipeline.model import Model
from domainclust.storage.json_lines import write_json_lines
from domainclust.tasks.job import Job

_EXPORTED = {"cluster": int, "cluster_name": str, "probability": float}
_NAME_OF_DROPPED = "(dropped)"


def write_rows(
    folder: Path,
    job: Job,
    corpus: Corpus,
    model: Model,
    paths: np.ndarray,
    probabilities: np.ndarray,
    outliers: np.ndarray | None = None,
) -> None:
    clusters, probabilities = paths[:, model.chosen_level], probabilities.round(6)
    columns = {"cluster": clusters, "probability": probabilities}
    columns |= {} if outliers is None else {"outlier": outliers}
    columns |= {"levels": paths} if model.levels else {}
    columns |= {"dropped": clusters == DROPPED} if model.drops else {}
    write_assignments(folder, corpus, columns)
    if job.config["split"]:
        _write_split(folder, corpus, clusters)
    if job.config["export"]:
        _write_export(folder, corpus, clusters, probabilities, model.names)


def write_assignments(folder: Path, corpus: Corpus, columns: Mapping[str, np.ndarray]) -> None:
    """``columns`` have an entry for each sentence. A blank row gets null in each."""

    def records() -> Iterator[dict[str, Any]]:
        verdicts, sources = zip(*columns.values(), strict=True), iter(corpus.sources() or ())
        for (number, text, label), blank in zip(corpus.rows(), corpus.is_blank, strict=True):
            values = [None] * len(columns) if blank else [value.tolist() for value in next(verdicts)]
            record = {"id": number, "text": text, "label": label} | dict(zip(columns, values, strict=True))
            yield record if (source := next(sources, None)) is None else record | {"source": source}

    write_json_lines(folder / "assignments.jsonl", records())


def _write_split(folder: Path, corpus: Corpus, clusters: np.ndarray) -> None:
    """Rows with a blank text go to files of their own, since another column or side may hold something."""
    stems = ("dropped" if number == DROPPED else f"cluster-{number}" for number in clusters)
    with RecordFiles(folder / "clusters") as files:
        for (_, part, row), blank in zip(corpus.reread(), corpus.is_blank, strict=True):
            files.write("blank" if blank else next(stems), part, row.record)


def _write_export(
    folder: Path, corpus: Corpus, clusters: np.ndarray, probabilities: np.ndarray, names: tuple[str, ...]
) -> None:
    pairs = zip(map(int, clusters), map(float, probabilities), strict=True)
    added = ((n, _NAME_OF_DROPPED if n == DROPPED else names[n], probability) for n, probability in pairs)
    with RecordFiles(folder, _EXPORTED) as files:
        for (_, part, row), blank in zip(corpus.reread(), corpus.is_blank, strict=True):
            files.write("clustered", part, row.record, [None] * len(_EXPORTED) if blank else next(added))
