"""Reads a corpus once, and then keeps it out of memory."""

import hashlib
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from itertools import compress, islice
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.arithmetic.sampling import hashes_of, sample_rows, steady_order
from domainclust.corpus.blocks import Block, StoredRow, in_sequence, store_blocks
from domainclust.corpus.finding.sources import open_parts
from domainclust.corpus.note import what_was_read
from domainclust.corpus.options import PAPER_ROWS_PER_DOMAIN, DataOptions
from domainclust.corpus.questions import is_further_answer, question_cell, with_questions
from domainclust.corpus.readers.documents import DocumentReader
from domainclust.corpus.readers.objects import DatasetReader
from domainclust.corpus.rows import Part, Reading, Row
from domainclust.engines.base import Engine
from domainclust.engines.local import LocalEngine
from domainclust.errors import DomainclustError
from domainclust.storage.spool import Spool

logger = logging.getLogger(__name__)
_SPOOL_ROWS = 4096
_MOST_HASHED_ROWS = 20_000_000  # Limit: one worker holds all hashes, so a larger corpus is sampled by position.
_LEAST_DRAWN = 4000  # So that one pass serves both the languages and the cleaner.
_MOST_WARNINGS = 3


class Corpus:
    """Gives access to a corpus's rows.

    Rows are all that was read. Sentences are the rows that are not blank: only they are encoded, and ``len`` counts
    them. An id is a row's number in the input, and an index is a sentence's place among the sentences.

    Args:
        parts: The readers of its files, in order.
        options: The settings, which say whether labels are used and how many rows of each domain are taken.
    """

    def __init__(self, parts: list[Part], options: DataOptions) -> None:
        self.parts, self._use_labels = parts, options.labels
        self._chosen = self._rows_per_domain(options)
        blocks, labels = store_blocks((stored_row(*each) for each in self.reread()), _SPOOL_ROWS, Spool().keep)
        self._adopt(blocks, labels, [part.reader.reading for part in parts])

    def _store(self, rows: Iterable[StoredRow], readings: list[Reading]) -> None:
        self._adopt(*store_blocks(rows, _SPOOL_ROWS, Spool().keep), readings)

    def _adopt(self, blocks: list[Block], labels: set[str], readings: list[Reading]) -> None:
        self._drawn: dict[int, np.ndarray] = {}  # By seed. A cleaned copy shares them.
        self.blocks, self.label_names, self.readings = in_sequence(blocks), sorted(labels), readings
        self._sentences = sum(block.sentences for block in blocks)
        self.blank_rows = sum(block.rows for block in blocks) - self._sentences

    def __len__(self) -> int:
        return self._sentences

    @cached_property
    def is_blank(self) -> np.ndarray:
        """Tells for each row whether it is blank, in an array of shape (rows,)."""
        return np.fromiter((not row.sentence for row in self.rows()), bool)

    @cached_property
    def labels(self) -> np.ndarray:
        """Returns each sentence's index in ``label_names``, or -1, in an array of shape (sentences,)."""
        if not self.label_names:
            return np.full(len(self), -1, np.int32)
        rank = {label: index for index, label in enumerate(self.label_names)}
        return np.fromiter((rank[row.label] if row.label else -1 for row in self.rows() if row.sentence), np.int32)

    @property
    def has_columns(self) -> bool:
        """Tells whether any of the text came from a named column or field."""
        return any(reading.text_columns for reading in self.readings)

    @property
    def is_of_sentences(self) -> bool:
        """Tells whether the corpus was read with data.unit=sentence."""
        return any(row.row is not None for row in islice(self.rows(), 1))

    @property
    def has_split_rows(self) -> bool:
        """Tells whether an input row may give several rows, as its sentences or as its answers."""
        return any(row.row is not None or row.respondent is not None for row in islice(self.rows(), 1))

    @property
    def input_rows(self) -> np.ndarray:
        """Returns the input's row for each row, blank ones included, in an array of shape (rows,)."""
        if not self.has_split_rows:
            return np.arange(len(self) + self.blank_rows)
        return np.fromiter((row.input_row for row in self.rows()), np.int64)

    @property
    def question_column(self) -> str | None:
        """Names the column that holds each row's question, or returns None if the rows have no questions."""
        return next((reading.question_column for reading in self.readings), None)

    def cells_by_row(self) -> Iterator[Mapping[str, Any]]:
        """Yields what each row's record holds, by the columns' names. That has no vector, and may be empty.

        Of the answers in one record, only the first gets its cells.
        """
        if not self.has_columns:
            return ({} for _ in self.rows())
        return (
            {} if is_further_answer(part, row) else _cells_but(part, row, part.reader.reading.vector_column)
            for _, part, row in self.reread()
        )

    def with_blanks(self, values: np.ndarray, blank: Any) -> np.ndarray:
        """Spreads an entry for each sentence to one for each row, in an array of shape (rows, ...).

        Args:
            values: The entries, of shape (sentences, ...).
            blank: What a blank row gets.
        """
        whole = np.full((len(self.is_blank), *values.shape[1:]), blank, dtype=values.dtype)
        whole[~self.is_blank] = values
        return whole

    def rows(self) -> Iterator[StoredRow]:
        """Yields all rows in order, blank ones included."""
        return (row for block in self.blocks for row in block.read())

    @property
    def ids(self) -> np.ndarray:
        """Returns each sentence's number in the input, in an array of shape (sentences,)."""
        return np.fromiter((row.id for row in self.rows() if row.sentence), np.int64)

    def indices_of(self, ids: np.ndarray, engine: Engine | None = None) -> dict[int, int]:
        """Maps each of these ids that has text to its index among the sentences.

        Args:
            ids: Rows' numbers in the input, of shape (n,).
            engine: If it is given, its workers search the blocks.
        """
        run_all = engine.map_on_each_core if engine else map
        found = run_all(partial(_indices_in, set(ids.tolist())), self.blocks) if len(ids) else []
        return {number: index for own in found for number, index in own.items()}

    def sample(self, most: int, seed: int = 0) -> np.ndarray:
        """Draws the ascending indices of up to ``most`` random sentences: the same texts in any order of the rows."""
        if len(self) <= most or len(self) > _MOST_HASHED_ROWS:
            return sample_rows(len(self), most, seed)
        if len(self._drawn.get(seed, ())) < most:
            self._drawn[seed] = self._gather(_hashes_in, partial(_first_in_steady_order, max(most, _LEAST_DRAWN), seed))
        return np.sort(self._drawn[seed][:most])

    def _gather(self, work: Callable[[Block], Any], finish: Callable[[list[Any]], np.ndarray]) -> np.ndarray:
        return finish(list(map(work, self.blocks)))

    def rows_with(self, ids: Iterable[int]) -> dict[int, StoredRow]:
        """Returns the rows with these ids that have text, by id."""
        wanted = set(ids)
        return {row.id: row for row in self.rows() if row.id in wanted and row.sentence} if wanted else {}

    def other_cells(self, indices: np.ndarray) -> Iterator[dict[str, Any]]:
        """Yields all columns but those of the text, the label and the vector, for some sentences.

        Args:
            indices: Ascending indices among the sentences, of shape (n,).
        """
        return iter(self.cells_of(self.ids[indices], LocalEngine()).values())

    def cells_of(self, ids: np.ndarray, engine: Engine) -> dict[int, dict[str, Any]]:
        """Returns all columns but those of the text, the label and the vector, by id.

        A corpus without columns gives an empty dict.

        Args:
            ids: Rows' numbers in the input, of shape (n,).
            engine: Reads the files again, if its workers read them the first time.
        """
        return other_cells_of(self.reread(), ids) if self.has_columns else {}

    def digest(self) -> str:
        """Returns a checksum that changes whenever a text or a label does."""
        return hashlib.sha256(b"".join(bytes.fromhex(block.checksum) for block in self.blocks)).hexdigest()

    @property
    def label_column(self) -> str:
        """Names the column of labels. Those from the names of files or folders go by "label"."""
        return next((reading.label_column for reading in self.readings if reading.label_column), "label")

    def text_digest(self) -> str:
        """Returns a short key of the texts as they were read, whatever their labels and their cleaning."""
        checksum = hashlib.sha256()
        for row in self.rows():
            checksum.update(row.text.strip().encode(errors="replace") + b"\0")
        return checksum.hexdigest()[:16]

    def labelled(self, labels: Sequence[str | None]) -> "Corpus":
        """Returns the same rows with these labels, one for each, blank rows included."""
        if len(labels) != (rows := len(self) + self.blank_rows):
            raise DomainclustError(f"There are {len(labels):,} labels for {rows:,} rows. Give one for each, or None.")
        other = copy(self)
        relabelled = (row._replace(label=label) for row, label in zip(self.rows(), labels, strict=True))
        other._store(relabelled, self.readings)
        return other

    def sentences(self) -> Iterator[str]:
        """Yields the text to encode of each row that is not blank."""
        return (sentence for block in self.blocks for sentence in block.read_sentences())

    def cleaned(self, clean: Callable[[str], str]) -> "Corpus":
        """Returns the same rows, with ``clean`` applied to their sentences once and for all."""
        other = copy(self)
        other._store((row.cleaned(clean) for row in self.rows()), self.readings)
        return other

    def take(self, indices: Iterable[int], as_written: bool = False) -> dict[int, str]:
        """Returns the text of some sentences, by index.

        Args:
            indices: Indices among the sentences, in any order.
            as_written: Whether to give the user's own text, which every output shows, and not the cleaned one.
        """
        wanted = np.unique(np.fromiter(indices, np.int64))
        texts = (
            row.text.strip() if as_written else row.sentence for block in self.blocks for row in block.take(wanted)
        )
        return dict(zip(wanted.tolist(), texts, strict=False))

    def reread(self) -> Iterator[tuple[int, Part, Row]]:
        """Reads the source again, and yields each row's id, its part, and the row with its whole record."""
        rows = labelled_rows(self.parts, self._use_labels)
        return rows if self._chosen is None else compress(rows, self._chosen)

    def _rows_per_domain(self, options: DataOptions) -> np.ndarray | None:
        """Returns the mask of the rows that data.per_domain takes, or None if it sets no limit."""
        limit = options.per_domain
        if limit == "auto":
            limit = PAPER_ROWS_PER_DOMAIN if all(part.is_of_paper for part in self.parts) else None
        if not isinstance(limit, int):
            return None
        if options.questions:
            raise DomainclustError("data.per_domain would part a row's answers. Leave it out with data.questions.")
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


class Excerpt(Corpus):
    """Holds some sentences of a corpus under their ids there, with all that is known of them.

    Args:
        rows: The sentences' rows.
        cells: Their other columns, by id.
    """

    def __init__(self, rows: list[StoredRow], cells: dict[int, dict[str, Any]]) -> None:
        self.parts, self._use_labels, self._chosen, self._cells = [], True, None, cells
        self._store(rows, [])

    def cells_of(self, ids: np.ndarray, engine: Engine) -> dict[int, dict[str, Any]]:
        return {number: self._cells[number] for number in ids.tolist()} if self._cells else {}

    def cells_by_row(self) -> Iterator[Mapping[str, Any]]:
        return (self._cells.get(row.id, {}) for row in self.rows())


def _hashes_in(block: Block) -> np.ndarray:
    return hashes_of(row.text.strip() or row.sentence for row in replace(block, clean=None).read() if row.sentence)


def _first_in_steady_order(most: int, seed: int, hashes_by_block: list[np.ndarray]) -> np.ndarray:
    return steady_order(np.concatenate(hashes_by_block), seed)[:most].copy()


def _indices_in(ids: set[int], block: Block) -> dict[int, int]:
    own = (row.id for row in replace(block, clean=None).read() if row.sentence)
    return {number: index for index, number in enumerate(own, block.start) if number in ids}


def labelled_rows(parts: list[Part], with_labels: bool) -> Iterator[tuple[int, Part, Row]]:
    """Yields each row of the parts with its number from 0 and its part.

    Args:
        parts: The readers of the files, in order.
        with_labels: If true, a row without a label takes its part's. If false, no row has one.
    """
    rows = ((part, row) for part in parts for row in part.reader.rows())
    for number, (part, row) in enumerate(rows):
        label = (row.label or part.label) if with_labels else None
        yield number, part, row if label == row.label else row._replace(label=label)


def stored_row(number: int, part: Part, row: Row) -> StoredRow:
    """Returns what is kept of a row that was read as this number, from this part."""
    source = part.reader.document.source if isinstance(part.reader, DocumentReader) else None
    if row.question is None:
        return StoredRow(number, row.text, row.label, source)
    questions = part.reader.reading.questions
    respondent = number // len(questions) if questions else None
    return StoredRow(number, row.text, row.label, source, question=row.question, respondent=respondent)


def other_cells_of(rows: Iterable[tuple[int, Part, Row]], ids: np.ndarray) -> dict[int, dict[str, Any]]:
    """Returns the other columns of the rows with these ids, by id.

    Args:
        rows: What ``Corpus.reread`` yields.
        ids: Rows' numbers in the input, of shape (n,).
    """
    wanted = set(ids.tolist())
    return {number: other_cells_in(part, row) for number, part, row in rows if number in wanted}


def other_cells_in(part: Part, row: Row) -> dict[str, Any]:
    """Returns all of a row's columns but those of the text, the label and the vector."""
    reading = part.reader.reading
    label_column = None if row.label is None else reading.label_column
    return question_cell(part, row) | _cells_but(part, row, *reading.text_columns, label_column, reading.vector_column)


def _cells_but(part: Part, row: Row, *columns: str | None) -> dict[str, Any]:
    return {name: value for name, value in part.reader.cells(row.record).items() if name not in columns}


def corpus_of(texts: Iterable[Any], like: DataOptions | None = None) -> Corpus:
    """Returns a corpus without labels, of texts that a Python program holds.

    Args:
        texts: Strings, conversations, or records with named fields.
        like: The settings that say where in a record its text and its vector are.
    """
    like = like or DataOptions()
    of_fields = ("text_column", "roles", "vector_column", "questions", "question_column")
    options = DataOptions(labels=False, **{name: getattr(like, name) for name in of_fields})
    return Corpus(with_questions([Part(DatasetReader(texts, options))], options), options)


def open_corpus(options: DataOptions, cache_dir: Path) -> Corpus:
    """Reads the corpus that the settings name, without the note on what was read. It must hold text."""
    corpus = Corpus(open_parts(options, cache_dir), options)
    _require_text(corpus, options)
    return corpus


def read_corpus(options: DataOptions, cache_dir: Path) -> Corpus:
    """Reads the corpus that the settings name, and tells the user what was read. It must hold text."""
    return announced(Corpus(open_parts(options, cache_dir), options), options, LocalEngine())


def announced(corpus: Corpus, options: DataOptions, engine: Engine) -> Corpus:
    """Tells the user what was read, and returns the corpus. One without text is refused."""
    _require_text(corpus, options)
    first = engine.call(partial(_first_text, next(block for block in corpus.blocks if block.sentences)))
    counts = len(corpus.parts), len(corpus), corpus.blank_rows, len(corpus.label_names)
    logger.info("%s", what_was_read(corpus.readings, *counts, first))
    warn_of_misreadings(corpus)
    return corpus


def warn_of_misreadings(corpus: Corpus) -> None:
    """Logs the readers' first few warnings, and counts the rest."""
    warnings = list(dict.fromkeys(warning for reading in corpus.readings for warning in reading.warnings))
    for warning in warnings[:_MOST_WARNINGS]:
        logger.warning("%s", warning)
    if warnings[_MOST_WARNINGS:]:
        logger.warning("There are %d more such warnings, for other files.", len(warnings) - _MOST_WARNINGS)


def _first_text(block: Block) -> str:
    return block.take(np.array([block.start]))[0].sentence


def _require_text(corpus: Corpus, options: DataOptions) -> None:
    if not len(corpus):
        raise DomainclustError(f"{options.path or 'The corpus'} holds no text. Check the path and the text column.")
