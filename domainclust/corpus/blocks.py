"""Rows as they wait between passes: in blocks that any worker can open."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

_MOST_CHARACTERS = 2**24


class StoredRow(NamedTuple):
    id: int  # Its number in the input, from 0.
    text: str
    label: str | None
    source: str | None = None  # The path of a document.
    row: int | None = None  # With data.unit=sentence, the input's row that it is a sentence of.
    clean: str | None = None  # If cleaning changed it. For a vector without text, a digest that tells it apart.

    @property
    def sentence(self) -> str:
        """What is encoded. It is empty for a blank row."""
        return self.clean or self.text.strip()

    @property
    def input_row(self) -> int:
        return self.id if self.row is None else self.row

    def cleaned(self, clean: Callable[[str], str]) -> "StoredRow":
        sentence = clean(text := self.text.strip())
        return self if sentence == text else self._replace(clean=sentence)


class Content(Protocol):
    def read_bytes(self) -> bytes: ...


@dataclass(frozen=True)
class Block:
    content: Content
    checksum: str
    rows: int
    sentences: int
    start: int = 0  # The index of its first sentence among the corpus's.
    id_shift: int = 0  # A worker numbers its rows from 0, since it cannot know how many come before.
    clean: Callable[[str], str] | None = None  # Applied to the rows as they are read.

    @property
    def indices(self) -> range:
        return range(self.start, self.start + self.sentences)

    def read(self) -> list[StoredRow]:
        return self._cleaned(self._stored())

    def read_sentences(self) -> list[str]:
        return [sentence for row in self.read() if (sentence := row.sentence)]

    def own(self, indices: np.ndarray) -> slice:
        """Which of these ascending indices are here."""
        return slice(*np.searchsorted(indices, [self.indices.start, self.indices.stop]))

    def take(self, indices: np.ndarray) -> list[StoredRow]:
        """The rows of those sentences that are here."""
        wanted = indices[self.own(indices)] - self.start
        rows = [row for row in self._stored() if row.sentence] if len(wanted) else []
        return self._cleaned([rows[index] for index in wanted.tolist()])

    def _stored(self) -> list[StoredRow]:
        rows = json.loads(self.content.read_bytes())
        for row in rows if self.id_shift else ():
            row[0] += self.id_shift
        return list(map(StoredRow._make, rows))

    def _cleaned(self, rows: list[StoredRow]) -> list[StoredRow]:
        return [row.cleaned(self.clean) for row in rows] if self.clean else rows


def store_blocks(
    rows: Iterable[StoredRow], block_rows: int, keep: Callable[[bytes], Content]
) -> tuple[list[Block], set[str]]:
    """The blocks, and the labels that their sentences carry."""
    blocks, labels, rest = [], set[str](), iter(rows)
    while own := list(_up_to_most_characters(islice(rest, block_rows))):
        data, own_labels = json.dumps(own).encode(), [row.label for row in own if row.sentence]
        blocks.append(Block(keep(data), hashlib.sha256(data).hexdigest(), len(own), len(own_labels)))
        labels.update(filter(None, own_labels))
    return blocks, labels


def in_sequence(blocks: Iterable[Block]) -> list[Block]:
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
