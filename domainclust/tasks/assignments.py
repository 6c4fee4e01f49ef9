"""Writing each row's cluster: assignments.jsonl, and the split files."""

import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.corpus.corpus import Corpus, RecordFiles
from domainclust.storage.json_lines import write_json_lines


def write_assignments(folder: Path, corpus: Corpus, columns: Mapping[str, np.ndarray]) -> None:
    """``columns`` have an entry for each sentence. A blank row gets null in each."""

    def records() -> Iterator[dict[str, Any]]:
        verdicts = zip(*columns.values(), strict=True)
        for (number, text, label), blank in zip(corpus.rows(), corpus.is_blank, strict=True):
            values = [None] * len(columns) if blank else [value.tolist() for value in next(verdicts)]
            yield {"id": number, "text": text, "label": label} | dict(zip(columns, values, strict=True))

    write_json_lines(folder / "assignments.jsonl", records())


def write_split(folder: Path, corpus: Corpus, clusters: np.ndarray) -> None:
    """Rows with a blank text go to files of their own, since another column or side may hold something."""
    draft, numbers = folder / ".clusters", iter(clusters)
    shutil.rmtree(draft, ignore_errors=True)
    with RecordFiles(draft) as files:
        for (_, part, row), blank in zip(corpus.reread(), corpus.is_blank, strict=True):
            files.write("blank" if blank else f"cluster-{next(numbers)}", part, row.record)
    target = folder / "clusters"
    target.mkdir(exist_ok=True)
    for stale in (*target.glob("cluster-[0-9]*"), *target.glob("blank.*")):  # An earlier run may have had more.
        stale.unlink()
    for file in draft.iterdir():
        file.replace(target / file.name)
    draft.rmdir()
