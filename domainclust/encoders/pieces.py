"""Reads and writes one folder of the vector cache.

A piece is ``NAME.npy`` (vectors) and ``NAME.npz`` (format version, text hashes, flags, a checksum for each row). The
second is written last, so a piece exists only once it is whole. Pieces never change: runs share them unlocked.
"""

import contextlib
import logging
import os
import uuid
import zlib
from pathlib import Path

import numpy as np

from domainclust.encoders.base import Encoded
from domainclust.encoders.key_index import KeyIndex
from domainclust.storage.atomic import atomic_file

logger = logging.getLogger(__name__)
FORMAT_VERSION = 1
INDEX_FILE = "keys.index"
# Each pair has positions among the keys that were asked for, and their vectors.
Found = list[tuple[np.ndarray, Encoded]]
_MOST_OUTSIDE_INDEX = 32  # Limit: pieces that every run has to open, before the index is written again.
_ENTRY = np.dtype([("key", "S16"), ("checksum", "u4"), ("flags", "u1")])


class VectorCache:
    """A vector cache keeps one encoder's vectors in a folder, under the 16-byte hashes of their texts."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._entries: dict[str, np.ndarray] = {}  # The keys, checksums and flags of each piece that has been opened.

    def write(self, keys: np.ndarray, piece: Encoded) -> None:
        """Saves vectors as a new piece, with one key for each row."""
        path = self.folder / uuid.uuid4().hex
        vectors = np.ascontiguousarray(piece.vectors, dtype="<f4")
        # There is no need to wait for the disk: a piece that a power cut has damaged is found, and encoded again.
        with atomic_file(path.with_suffix(".npy"), "wb", durable=False) as file:
            np.save(file, vectors)
        with atomic_file(path.with_suffix(".npz"), "wb", durable=False) as file:
            np.savez(file, version=FORMAT_VERSION, keys=keys, flags=piece.flags, checksums=_checksums(vectors))

    def read(self, keys: np.ndarray) -> Found:
        """Returns the vectors that are cached for an array of keys.

        A damaged piece is removed, and counts as missing.
        """
        saved = KeyIndex.open(self.folder / INDEX_FILE)
        found = self._read_by(saved, keys)
        missing = np.flatnonzero(~is_among(found, len(keys)))
        if not len(missing):
            return found
        newer = self._read_by(self._index_newer_pieces(saved), keys[missing])
        return found + [(missing[positions], piece) for positions, piece in newer]

    def _read_by(self, index: KeyIndex, keys: np.ndarray) -> Found:
        found = []
        for name, positions, rows in index.look_up(keys):
            entries = self._entries_of(name)
            is_hit = rows < len(entries)
            is_hit[is_hit] = entries["key"][rows[is_hit]] == keys[positions[is_hit]]
            if is_hit.any() and (piece := self._read_rows(name, rows[is_hit], entries)):
                found.append((positions[is_hit], piece))
        return found

    def _read_rows(self, name: str, rows: np.ndarray, entries: np.ndarray) -> Encoded | None:
        with contextlib.suppress(Exception):  # NumPy's header parser raises many kinds; all mean the same here.
            vectors = np.asarray(np.load(self.folder / f"{name}.npy", mmap_mode="r")[rows])
            if np.array_equal(_checksums(vectors), entries["checksum"][rows]):
                return Encoded(vectors, entries["flags"][rows])
        self._discard(name)
        return None

    def _index_newer_pieces(self, saved: KeyIndex) -> KeyIndex:
        """Returns an index of the pieces that the saved one lacks. If they are many, it also saves both as one."""
        files = os.listdir(self.folder) if self.folder.is_dir() else []  # noqa: PTH208 - a Path for each is far slower.
        present = {file.removesuffix(".npz") for file in files if file.endswith(".npz")}
        names = sorted(present.difference(saved.names.tolist()))
        newer = KeyIndex.of({name: keys for name in names if len(keys := self._entries_of(name)["key"])})
        if len(newer.names) > _MOST_OUTSIDE_INDEX:
            with contextlib.suppress(OSError):  # A cache that cannot be written to still serves.
                newer.followed_by(saved, present).save(self.folder / INDEX_FILE)
        return newer

    def _entries_of(self, name: str) -> np.ndarray:
        if name not in self._entries:
            try:
                self._entries[name] = _read_entries(self.folder / f"{name}.npz")
            except Exception:  # A damaged zip file raises many kinds; all mean the same here.
                self._discard(name)
        return self._entries[name]

    def _discard(self, name: str) -> None:
        self._entries[name] = np.empty(0, dtype=_ENTRY)
        is_in_folder = name == Path(name).name  # The name may come from a damaged index.
        if is_in_folder and (self.folder / f"{name}.npz").exists():
            logger.warning("Cache piece %s is damaged; its rows will be encoded again.", name)
            for suffix in (".npz", ".npy"):
                (self.folder / f"{name}{suffix}").unlink(missing_ok=True)


def is_among(found: Found, rows: int) -> np.ndarray:
    """Returns a mask of which of the ``rows`` keys that were asked for have been found."""
    is_found = np.zeros(rows, dtype=bool)
    for positions, _ in found:
        is_found[positions] = True
    return is_found


def _read_entries(path: Path) -> np.ndarray:
    with path.open("rb") as file, np.load(file) as stored:
        if stored["version"] > FORMAT_VERSION:  # A newer release's piece: leave it alone.
            return np.empty(0, dtype=_ENTRY)
        return np.rec.fromarrays([stored["keys"], stored["checksums"], stored["flags"]], dtype=_ENTRY).view(np.ndarray)


def _checksums(vectors: np.ndarray) -> np.ndarray:
    return np.array([zlib.crc32(row) for row in vectors], dtype=np.uint32)
