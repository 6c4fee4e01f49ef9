"""A corpus, read once and then kept out of memory."""

import hashlib
import json
import logging
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.corpus.documents import DocumentReader
from domainclust.corpus.note import what_was_read
from domainclust.corpus.options import PAPER_ROWS_PER_DOMAIN, DataOptions
from domainclust.corpus.rows import Columns, Part, RecordWriter, Row
from domainclust.corpus.sources import open_parts
from domainclust.errors import DomainclustError
from domainclust.storage.spool import Spool

logger = logging.getLogger(__name__)
_SPOOL_ROWS = 4096


class Corpus:
    """Rows are all that was read. Sentences are the rows that are not blank: only they are encoded."""

    def __init__(self, parts: list[Part], options: DataOptions) -> None:
        self.parts, self._use_labels = parts, options.labels
        self._chosen = self._sample(options)
        self._spool = Spool()
        codes, blank = array("i"), array("b")
        code_of_label: dict[str, int] = {}
        rows = self.reread()
        while block := [(number, row.text, row.label) for number, _, row in islice(rows, _SPOOL_ROWS)]:
            self._spool.append(json.dumps(block).encode())
            for _, text, label in block:
                blank.append(not text.strip())
                if not blank[-1]:
                    codes.append(-1 if label is None else code_of_label.setdefault(label, len(code_of_label)))
        self.is_blank = np.array(blank, dtype=bool)
        self.label_names = sorted(code_of_label)
        rank = {label: place for place, label in enumerate(self.label_names)}
        # For each sentence, its place in label_names, or -1.
        self.labels = np.array([*(rank[label] for label in code_of_label), -1], dtype=np.int32)[np.array(codes, int)]

    def __len__(self) -> int:
        return len(self.labels)

    def with_blanks(self, values: np.ndarray, blank: Any) -> np.ndarray:
        """From an entry for each sentence to one for each row."""
        whole = np.full((len(self.is_blank), *values.shape[1:]), blank, dtype=values.dtype)
        whole[~self.is_blank] = values
        return whole

    def rows(self) -> Iterator[tuple[int, str, str | None]]:
        """Id, text and label of every row."""
        return chain.from_iterable(json.loads(block) for block in self._spool)

    @property
    def ids(self) -> np.ndarray:
        """Each sentence's number in the input."""
        return np.fromiter((number for number, _, _ in self.rows()), np.int64)[~self.is_blank]

    def other_cells(self, places: np.ndarray) -> Iterator[dict[str, Any]]:
        """For the sentences at these ascending places, all columns but the text's and the label's."""
        if all(part.reader.reading.text_column is None for part in self.parts):
            return
        wanted = set(self.ids[places].tolist())
        for number, part, row in self.reread():
            if number in wanted:
                used = part.reader.reading.text_column, None if row.label is None else part.reader.reading.label_column
                yield {name: value for name, value in part.reader.cells(row.record).items() if name not in used}

    def sources(self) -> list[str] | None:
        """With ``data.unit=file``, each row's path within the folder."""
        readers = [part.reader for part in self.parts]
        sources = [reader.document.source for reader in readers if isinstance(reader, DocumentReader)]
        return [sources[number] for number, _, _ in self.rows()] if sources else None

    def digest(self) -> str:
        """Changes whenever a text or a label does."""
        return hashlib.sha256(b"".join(hashlib.sha256(block).digest() for block in self._spool)).hexdigest()

    def sentences(self) -> Iterator[str]:
        return (text.strip() for _, text, _ in self.rows() if text.strip())

    def take(self, places: Iterable[int]) -> dict[int, str]:
        wanted = set(places)
        return {place: text for place, text in enumerate(self.sentences()) if place in wanted}

    def reread(self) -> Iterator[tuple[int, Part, Row]]:
        """The rows from the source, with their whole records. A row's id is its number in the input, from 0."""
        rows = ((part, row) for part in self.parts for row in part.reader.rows())
        for number, (part, row) in enumerate(rows):
            if self._chosen is None or self._chosen[number]:
                yield number, part, Row(row.text, (row.label or part.label) if self._use_labels else None, row.record)

    def _sample(self, options: DataOptions) -> np.ndarray | None:
        limit = options.per_domain
        if limit == "auto":
            limit = PAPER_ROWS_PER_DOMAIN if all(part.is_split and part.label for part in self.parts) else None
        if not isinstance(limit, int):
            return None
        codes: dict[str | None, int] = {}
        domains = np.fromiter(
            (
                codes.setdefault(row.label or part.label, len(codes))
                for part in self.parts
                for row in part.reader.rows()
            ),
            dtype=np.int32,
        )
        chosen, random = np.zeros(len(domains), dtype=bool), np.random.default_rng(options.seed)
        for code in codes.values():
            chosen[random.permutation(np.flatnonzero(domains == code))[:limit]] = True
        if not chosen.all():
            logger.warning(
                "Took %d of %d rows, %d a domain. data.per_domain=all takes all.", chosen.sum(), len(chosen), limit
            )
        return chosen


def open_corpus(options: DataOptions, cache_dir: Path) -> Corpus:
    corpus = Corpus(open_parts(options, cache_dir), options)
    if not len(corpus):
        raise DomainclustError(f"{options.path or 'The corpus'} holds no text. Check the path and the text column.")
    return corpus


def read_corpus(options: DataOptions, cache_dir: Path) -> Corpus:
    corpus = open_corpus(options, cache_dir)
    counts = len(corpus), int(corpus.is_blank.sum()), len(corpus.label_names)
    logger.info("%s", what_was_read(corpus.parts, *counts, next(corpus.sentences())))
    return corpus


class RecordFiles(ExitStack):
    """Writes records under named stems in their input's format, opening each file when it is first needed."""

    def __init__(self, folder: Path, added: Columns | None = None) -> None:
        super().__init__()
        self._folder, self._added = folder, added or {}
        self._writers: list[tuple[Any, dict[str, RecordWriter], str]] = []
        self._kinds: Counter[str] = Counter()

    def write(self, stem: str, part: Part, record: Any, values: Sequence[Any] = ()) -> None:
        layout = part.reader.layout
        known = next((entry for entry in self._writers if entry[0] == layout), None)
        if known is None:  # Two tables with different columns cannot share a file.
            self._kinds[layout[0]] += 1
            known = (layout, {}, "" if self._kinds[layout[0]] == 1 else f"-{self._kinds[layout[0]]}")
            self._writers.append(known)
        _, writers, ending = known
        if stem not in writers:
            writers[stem] = self.enter_context(part.reader.writer(self._folder / f"{stem}{ending}", self._added))
        writers[stem](record, values)
