"""Writing each row's cluster: assignments.jsonl, and the split files."""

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
        sources = iter(corpus.sources() or ())
        for (number, text, label), blank in zip(corpus.rows(), corpus.is_blank, strict=True):
            values = [None] * len(columns) if blank else [value.tolist() for value in next(verdicts)]
            record = {"id": number, "text": text, "label": label} | dict(zip(columns, values, strict=True))
            yield record if (source := next(sources, None)) is None else record | {"source": source}

    write_json_lines(folder / "assignments.jsonl", records())


def write_split(folder: Path, corpus: Corpus, clusters: np.ndarray) -> None:
    """Rows with a blank text go to files of their own, since another column or side may hold something."""
    numbers = iter(clusters)
    with RecordFiles(folder / "clusters") as files:
        for (_, part, row), blank in zip(corpus.reread(), corpus.is_blank, strict=True):
            files.write("blank" if blank else f"cluster-{next(numbers)}", part, row.record)
