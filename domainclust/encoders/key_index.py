"""Keeps one sorted file that says which piece of the cache holds a text, so that a run opens only those it needs.

Each hit is checked against the piece, so damage here costs at most some encoding. A lost file is built again.
"""

import sys
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from domainclust.storage.atomic import atomic_file


@dataclass(frozen=True)
class KeyIndex:
    """A key index maps the hash of a text to its piece of the cache, and its row there."""

    prefixes: np.ndarray  # The first 8 bytes of each key, ascending.
    pieces: np.ndarray  # For each key, its piece's place in ``names``. ``rows`` has its row in that piece.
    rows: np.ndarray
    names: np.ndarray

    @classmethod
    def of(cls, keys_by_piece: Mapping[str, np.ndarray]) -> "KeyIndex":
        """Builds an index from each piece's name and its array of 16-byte keys."""
        sizes = np.array([len(keys) for keys in keys_by_piece.values()], dtype=np.intp)
        prefixes = _prefixes(np.concatenate([np.empty(0, "S16"), *keys_by_piece.values()]))
        pieces = np.repeat(np.arange(len(sizes)), sizes)
        rows = np.arange(len(pieces)) - np.repeat(sizes.cumsum() - sizes, sizes)
        return cls._sorted(prefixes, pieces, rows, np.array(list(keys_by_piece), dtype=str))

    @classmethod
    def open(cls, path: Path) -> "KeyIndex":
        """Maps a saved index into memory, so that opening stays quick as the cache fills.

        An unreadable one is empty. Windows cannot replace a file that is mapped, so there it is read.
        """
        try:
            stored = np.load(path, mmap_mode=None if sys.platform == "win32" else "r")
            return cls(*(stored[field.name][0] for field in fields(cls)))
        except Exception:  # NumPy's header parser raises many kinds; all mean the same here.
            return cls.of({})

    def save(self, path: Path) -> None:
        """Writes the index atomically, as one NumPy record."""
        arrays = vars(self)
        stored = np.empty(1, [(name, array.dtype, array.shape) for name, array in arrays.items()])
        for name, array in arrays.items():
            stored[name] = array
        with atomic_file(path, "wb") as file:
            np.save(file, stored)

    def followed_by(self, older: "KeyIndex", present: Collection[str]) -> "KeyIndex":
        """Merges an older index into this one, without the entries of pieces whose names are not ``present``."""
        is_present = np.array([name in present for name in older.names.tolist()], dtype=bool)
        is_kept = np.isin(older.pieces, np.flatnonzero(is_present))
        new_places = len(self.names) + is_present.cumsum() - 1
        return self._sorted(
            np.r_[self.prefixes, older.prefixes[is_kept]],
            np.r_[self.pieces, new_places[older.pieces[is_kept]]],
            np.r_[self.rows, older.rows[is_kept]],
            np.concatenate([self.names, older.names[is_present]]),
        )

    def look_up(self, keys: np.ndarray) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Yields each piece with a hit: its name, the hits' positions among ``keys``, and their rows in the piece."""
        prefixes = _prefixes(keys)
        places = np.searchsorted(self.prefixes, prefixes)
        positions = np.flatnonzero(places < len(self.prefixes))
        positions = positions[self.prefixes[places[positions]] == prefixes[positions]]
        pieces, rows = self.pieces[places[positions]], self.rows[places[positions]]
        for piece in np.unique(pieces[pieces < len(self.names)]):
            yield str(self.names[piece]), positions[pieces == piece], rows[pieces == piece]

    @classmethod
    def _sorted(cls, prefixes: np.ndarray, pieces: np.ndarray, rows: np.ndarray, names: np.ndarray) -> "KeyIndex":
        order = np.argsort(prefixes, kind="stable")
        return cls(prefixes[order], pieces[order].astype("<u4"), rows[order].astype("<u4"), names)


def _prefixes(keys: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(keys, dtype="S16").view("<u8")[::2]
