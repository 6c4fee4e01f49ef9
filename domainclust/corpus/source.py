"""Says where a task's text comes from: the ``data.*`` settings, or a Python program."""

import hashlib
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.corpus.blocks import StoredRow
from domainclust.corpus.corpus import Corpus, announced, corpus_of, open_corpus, read_corpus, warn_of_misreadings
from domainclust.corpus.options import DataOptions
from domainclust.corpus.readers.objects import DataFrame
from domainclust.corpus.rows import Reading
from domainclust.corpus.saved import SavedCorpus
from domainclust.corpus.spread import SpreadCorpus, can_spread, with_fixed_path
from domainclust.corpus.vector_column import vectors_in
from domainclust.engines.base import Compute

logger = logging.getLogger(__name__)
_STUDENTS_SHARDS = 16  # A block has this many shards, since the student is too quick for one to be worth a task.


@dataclass(frozen=True)
class Source:
    """Reads a task's corpus: the ``texts`` that a Python program gave, or else what the settings name."""

    options: DataOptions
    texts: Iterable[Any] | None = None
    labels: Sequence[str | None] | None = None  # From Python, one for each row. They replace any that are read.

    @property
    def has_text(self) -> bool:
        """Tells whether there is any text, which a run on vectors alone lacks."""
        return self.texts is not None or self.options.source != "none"

    @property
    def is_bundled_sample(self) -> bool:
        """Tells whether no corpus was given, so that the package's own sample is read."""
        return self.texts is None and self.options.path is None and self.options.source == "sample"

    @property
    def title(self) -> str:
        """Returns the corpus's name as users are shown it."""
        path, source = self.options.path, self.options.source
        if self.texts is not None:
            return "the given text"
        if path:
            return "standard input" if path == "-" else Path(path).resolve().name
        return self.options.name or {"sample": "the model-written sample", "none": "the vectors"}.get(source, source)

    def read(self, cache_dir: Path, whole: bool = True) -> Corpus:
        """Reads the corpus in this process.

        Args:
            cache_dir: Where downloads are kept.
            whole: Whether ``data.per_domain=auto`` takes every row, also of the paper's corpus.
        """
        if self.texts is not None:
            corpus = corpus_of(self.texts, self.options)
            if isinstance(self.texts, DataFrame) and self.options.text_column is None and len(corpus):
                columns = " and ".join(map(repr, corpus.readings[0].text_columns))
                logger.warning("The text is taken from %s. The setting data.text_column names another column.", columns)
            warn_of_misreadings(corpus)
            return corpus
        if self.is_bundled_sample:
            logger.warning("No corpus was given, so this run is of the bundled sample. data.path names your own.")
        return read_corpus(self._every_row if whole else self.options, cache_dir)

    def vectors(self, cache_dir: Path) -> np.ndarray:
        """Returns the vectors in data.vector_column, in an array of shape (sentences, width)."""
        if self.texts is not None:
            return vectors_in(corpus_of(self.texts, self.options))
        return vectors_in(open_corpus(self._every_row, cache_dir))

    def spread(self, compute: Compute, by_student: bool) -> Corpus:
        """Lets the workers read the corpus if they can, and otherwise reads it in this process.

        Args:
            compute: The engine, with the scratch folder in which its workers leave their blocks.
            by_student: Whether the student will assign the rows, for which the blocks are made larger.
        """
        options, engine, cache_dir = self._every_row, compute.engine, compute.cache_dir
        if compute.scratch is None or self.is_bundled_sample or options.unit == "sentence" or options.has_questions:
            return self.read(cache_dir)
        if not can_spread(options, engine, compute.scratch.passing, cache_dir):
            if engine.may_be_elsewhere:
                logger.info("The workers cannot read this corpus and write output_dir, so text passes through here.")
            return self.read(cache_dir)
        block_rows = compute.block_rows * (_STUDENTS_SHARDS if by_student else 1)
        fixed = with_fixed_path(options, cache_dir) if engine.may_be_elsewhere else options
        return announced(SpreadCorpus(fixed, engine, compute.scratch.passing, cache_dir, block_rows), options, engine)

    @property
    def _every_row(self) -> DataOptions:
        return replace(self.options, per_domain="all") if self.options.per_domain == "auto" else self.options


def rows_of_vectors(blocks: Iterable[np.ndarray]) -> Corpus:
    """Returns a corpus for vectors without text. A digest of each stands in for the text by which decisions know a row.

    Args:
        blocks: The vectors, in arrays of shape (rows, width).
    """
    digests = (hashlib.blake2b(row.tobytes(), digest_size=12).hexdigest() for block in blocks for row in block)
    rows = (StoredRow(number, "", None, clean=digest) for number, digest in enumerate(digests))
    return SavedCorpus(((row, {}) for row in rows), [Reading("vectors")])
