"""Rows as they wait between passes: in blocks that any worker can open."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Protocol

import numpy as np

StoredRow = Sequence[Any]  # Its id, text, label and, for a document, source.
_MOST_CHARACTERS = 2**24


class Content(Protocol):
    def read_bytes(self) -> bytes: ...


@dataclass(frozen=True)
class Block:
    content: Content
    checksum: str
    rows: int
    sentences: int
    start: int = 0  # The place of its first sentence among the corpus's.
    id_shift: int = 0  # A worker numbers its rows from 0, since it cannot know how many come before.

    @property
    def places(self) -> range:
        return range(self.start, self.start + self.sentences)

    def read(self) -> list[list[Any]]:
        rows: list[list[Any]] = json.loads(self.content.read_bytes())
        if self.id_shift:
            for row in rows:
                row[0] += self.id_shift
        return rows

    def own(self, places: np.ndarray) -> slice:
        """Which of these ascending places are here."""
        return slice(*np.searchsorted(places, [self.places.start, self.places.stop]))

    def take(self, places: np.ndarray) -> list[list[Any]]:
        """The rows of those sentences that are here."""
        wanted = places[self.own(places)] - self.start
        rows = [row for row in self.read() if row[1].strip()] if len(wanted) else []
        return [rows[place] for place in wanted.tolist()]


def store_blocks(
    rows: Iterable[StoredRow], block_rows: int, keep: Callable[[bytes], Content]
) -> tuple[list[Block], set[str]]:
    """The blocks, and the labels that their sentences carry."""
    blocks, labels, rest = [], set(), iter(rows)
    while own := list(_up_to_most_characters(islice(rest, block_rows))):
        data, own_labels = json.dumps(own).encode(), [row[2] for row in own if row[1].strip()]
        blocks.append(Block(keep(data), hashlib.sha256(data).hexdigest(), len(own), len(own_labels)))
        labels.update(own_labels)
    return blocks, labels - {None}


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
        if (characters := characters + len(row[1])) > _MOST_CHARACTERS:
            return
