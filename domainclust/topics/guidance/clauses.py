"""Cuts a text into clauses, and holds their vectors. A whole row's vector blurs its second topic."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import regex

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.storage.state import storable

_BREAK = regex.compile(r"[.,;:!?/\\()\n…。，、；：！？]+|\s[-–—]+\s|\b(?:and|but)\b", regex.IGNORECASE)
_LONGEST = 6  # Tuned: in words. Many people write no punctuation, so a longer clause is cut evenly.
_MOST_CLAUSES = 24  # Limit: a longer text gets longer pieces.


def clauses_of(text: str) -> list[str]:
    """Cuts a text at its punctuation, at "and" and "but", and within long clauses. It gives at least one."""
    between_breaks = [piece.split() for piece in _BREAK.split(text) if sum(map(str.isalpha, piece)) > 1]
    clauses = [piece for words in between_breaks for piece in _even_pieces(words, math.ceil(len(words) / _LONGEST))]
    if len(clauses) > _MOST_CLAUSES:
        return _even_pieces(text.split(), _MOST_CLAUSES) if " " in text else _even_pieces(clauses, _MOST_CLAUSES)
    return clauses or [text]


def _even_pieces(words: list[str], count: int) -> list[str]:
    count = min(count, len(words))
    return [" ".join(words[len(words) * n // count : len(words) * (n + 1) // count]) for n in range(count)]


class RowClauses(NamedTuple):
    """These are the clauses of some rows, one row after another."""

    directions: np.ndarray  # (clauses, width), of unit length.
    starts: np.ndarray  # The place of each row's first clause.

    @property
    def rows(self) -> np.ndarray:
        """Gives the row of each clause."""
        return np.arange(len(self.starts)).repeat(np.diff(self.starts, append=len(self.directions)))

    def best(self, scores: np.ndarray) -> np.ndarray:
        """Turns (clauses, topics) scores into each row's highest."""
        return np.maximum.reduceat(scores, self.starts)


@storable("clauses")
@dataclass(frozen=True)
class Clauses:
    """Holds the reduced vectors of some texts' clauses, by the hash of the text."""

    hashes: np.ndarray = field(default_factory=partial(np.zeros, 0, np.uint64))  # For each clause, ascending.
    reduced: np.ndarray = field(default_factory=partial(np.zeros, (0, 0), np.float16))

    def __len__(self) -> int:
        return len(self.hashes)

    def joined(self, other: "Clauses") -> "Clauses":
        """Adds the other's texts, but for those that are here already."""
        other = other._take(~np.isin(other.hashes, self.hashes))
        if not len(other):
            return self
        reduced = np.vstack([part.reduced for part in (self, other) if len(part)], dtype=np.float16)
        both = Clauses(np.r_[self.hashes, other.hashes], reduced)
        return both._take(np.argsort(both.hashes, kind="stable"))

    def only(self, hashes: np.ndarray) -> "Clauses":
        """Returns those of the texts with these hashes."""
        return self._take(np.isin(self.hashes, hashes))

    def of_rows(self, hashes: np.ndarray, reduced: np.ndarray) -> RowClauses:
        """Looks up the clauses of some rows. A row that is not here is its own only clause.

        Args:
            hashes: Those of the rows' texts.
            reduced: The rows' own (rows, width) vectors.
        """
        firsts, ends = (np.searchsorted(self.hashes, hashes, side) for side in ("left", "right"))
        counts = np.maximum(ends - firsts, 1)
        starts, rows = counts.cumsum() - counts, np.arange(len(hashes)).repeat(counts)
        vectors, is_known = reduced[rows].astype(np.float32), (ends > firsts)[rows]
        if is_known.any():
            vectors[is_known] = self.reduced[(np.arange(len(rows)) + (firsts - starts)[rows])[is_known]]
        return RowClauses(unit_rows(vectors), starts)

    def _take(self, entries: np.ndarray) -> "Clauses":
        return Clauses(self.hashes[entries], self.reduced[entries])
