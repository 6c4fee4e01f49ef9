"""Keeps rows between passes, in blocks that any worker can open."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice, starmap
from typing import NamedTuple, Protocol

import numpy as np

_MOST_CHARACTERS = 2**24
_MOST_REMEMBERED_BYTES = 2**21
_USUAL_FIELDS = 6  # A row without a question needs no more.


class StoredRow(NamedTuple):
    """Holds what is kept of a row once its file has been read."""

    id: int  # Its number in the input, from 0.
    text: str
    label: str | None
    source: str | None = None  # The path of a document.
    row: int | None = None  # With data.unit=sentence, the number of the text that it is a sentence of.
    clean: str | None = None  # The cleaned text, if it differs. A vector without text has its digest here.
    question: str | None = None  # The one that it answers.
    respondent: int | None = None  # With data.questions, the input's row that it is an answer in.

    @property
    def sentence(self) -> str:
        """Returns the text that is encoded. It is empty for a blank row."""
        return self.clean or self.text.strip()

    @property
    def input_row(self) -> int:
        """Returns the number of the input's row that this row is, or is a sentence or an answer of."""
        if self.respondent is not None:
            return self.respondent
        return self.id if self.row is None else self.row

    def cleaned(self, clean: Callable[[str], str]) -> "StoredRow":
        """Returns the row with its cleaned text beside its own, if ``clean`` changes the text."""
        sentence = clean(text := self.text.strip())
        return self if sentence == text else self._replace(clean=sentence)


class Content(Protocol):
    """Holds a block's bytes, as a file or an entry of a spool does."""

    def read_bytes(self) -> bytes:
        """Returns all the bytes."""
        ...


@dataclass(frozen=True)
class Block:
    """Stands for some consecutive rows, which are loaded only when they are read."""

    content: Content
    checksum: str
    rows: int
    sentences: int
    start: int = 0  # The index of its first sentence among the corpus's.
    id_shift: int = 0  # A worker numbers its rows from 0, since it cannot know how many come before.
    clean: Callable[[str], str] | None = None  # Applied to the rows as they are read.

    @property
    def indices(self) -> range:
        """Returns the indices of this block's sentences among the corpus's."""
        return range(self.start, self.start + self.sentences)

    def read(self) -> list[StoredRow]:
        """Returns all rows, blank ones included."""
        return self._cleaned(self._stored())

    def read_sentences(self) -> list[str]:
        """Returns the text to encode of each row that is not blank."""
        return [sentence for row in self.read() if (sentence := row.sentence)]

    def own(self, indices: np.ndarray) -> slice:
        """Returns the slice of ``indices`` that lies in this block.

        Args:
            indices: Ascending indices among the corpus's sentences, of shape (n,).
        """
        return slice(*np.searchsorted(indices, [self.indices.start, self.indices.stop]))

    def take(self, indices: np.ndarray) -> list[StoredRow]:
        """Returns the rows of those sentences that lie in this block.

        Args:
            indices: Ascending indices among the corpus's sentences, of shape (n,).
        """
        wanted = indices[self.own(indices)] - self.start
        rows = [row for row in self._stored() if row.sentence] if len(wanted) else []
        return self._cleaned([rows[index] for index in wanted.tolist()])

    def _stored(self) -> list[StoredRow]:
        data = self.content.read_bytes()
        return list((_remembered if len(data) < _MOST_REMEMBERED_BYTES else _parsed)(data, self.id_shift))

    def _cleaned(self, rows: list[StoredRow]) -> list[StoredRow]:
        return [row.cleaned(self.clean) for row in rows] if self.clean else rows


def _parsed(data: bytes, id_shift: int) -> list[StoredRow]:
    rows = json.loads(data)
    if id_shift:
        for row in rows:
            row[0] += id_shift
    return list(starmap(StoredRow, rows))


_remembered = lru_cache(maxsize=4)(_parsed)  # A small corpus is read some twenty times.


def store_blocks(
    rows: Iterable[StoredRow], block_rows: int, keep: Callable[[bytes], Content]
) -> tuple[list[Block], set[str]]:
    """Stores rows as blocks, and returns the blocks and the labels that their sentences carry.

    Args:
        rows: The rows, in order.
        block_rows: The most rows in a block. A block of long texts ends sooner.
        keep: Stores a block's bytes, and returns where they can be read again.
    """
    blocks, labels, rest = [], set[str](), iter(rows)
    while own := list(_up_to_most_characters(islice(rest, block_rows))):
        data = json.dumps([row if row.question else row[:_USUAL_FIELDS] for row in own]).encode()
        own_labels = [row.label for row in own if row.sentence]
        blocks.append(Block(keep(data), hashlib.sha256(data).hexdigest(), len(own), len(own_labels)))
        labels.update(filter(None, own_labels))
    return blocks, labels


def in_sequence(blocks: Iterable[Block]) -> list[Block]:
    """Returns the blocks, each with the index at which its sentences start."""
    placed, start = [], 0
    for block in blocks:
        placed.append(replace(block, start=start))
        start += block.sentences
    return placed


def _up_to_most_characters(rows: Iterator[StoredRow]) -> Iterator[StoredRow]:
    characters = 0
    for row in rows:
        yield row
        if (characters := characters + len(row.text)) > _MOST_CHARACTERS:
            return
