"""Keeps append-only lists that move to disk as they grow, so that memory stays flat."""

import io
import math
import pickle
import tempfile
import threading
import weakref
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from domainclust.storage.atomic import atomic_file

MEMORY_BYTES = 48 * 2**20
_MOST_BYTES_UNMAPPED = 2**28


class Spool:
    """Holds a list of byte strings. Its file has no name, so even a killed run leaves nothing behind."""

    def __init__(self, chunks: Iterable[bytes] = ()) -> None:
        self._file = tempfile.SpooledTemporaryFile(max_size=MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._offsets, self._reading = array("q", [0]), threading.Lock()
        for chunk in chunks:
            self.append(chunk)

    def append(self, chunk: bytes) -> None:
        """Adds a byte string at the end."""
        self._file.seek(self._offsets[-1])
        self._file.write(chunk)
        self._offsets.append(self._offsets[-1] + len(chunk))

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, index: int) -> bytes:
        with self._reading:  # Entries are pickled in an engine's own thread.
            self._file.seek(self._offsets[index])
            return self._file.read(self._offsets[index + 1] - self._offsets[index])

    def keep(self, chunk: bytes) -> "SpoolEntry":
        """Appends a byte string, and returns the entry from which it can be read again."""
        self.append(chunk)
        return SpoolEntry(self, len(self) - 1)

    def __iter__(self) -> Iterator[bytes]:
        return (self[index] for index in range(len(self)))


@dataclass(frozen=True)
class SpoolEntry:
    """Points to one byte string in a spool."""

    spool: Sequence[bytes] | Spool
    index: int

    def read_bytes(self) -> bytes:
        """Returns the byte string."""
        return self.spool[self.index]

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles the entry with its own bytes, so that another process can read it."""
        return SpoolEntry, ([self.read_bytes()], 0)


class Replayable:
    """Keeps an iterator's items, so that they can be read again and again."""

    def __init__(self, items: Iterator[Any]) -> None:
        self._spool = Spool(map(pickle.dumps, items))

    def __iter__(self) -> Iterator[Any]:
        return map(pickle.loads, self._spool)


def moved_rows(blocks: Iterable[np.ndarray], places: np.ndarray) -> np.ndarray:
    """Joins blocks into one array, with each row at its entry of ``places``. A large one is mapped from a file."""
    whole, start = None, 0
    for block in blocks:
        if whole is None:
            whole = _empty((len(places), *block.shape[1:]), block.dtype)
        whole[places[start : start + len(block)]] = block
        start += len(block)
    assert whole is not None
    return whole


def _empty(shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    if math.prod(shape) * dtype.itemsize <= _MOST_BYTES_UNMAPPED:
        return np.empty(shape, dtype)
    with tempfile.TemporaryFile() as file:
        return np.asarray(np.memmap(file, dtype, "w+", shape=shape))


class RowBlocks:
    """Keeps a tall matrix as blocks of rows, and yields those in order."""

    def __init__(self, blocks: Iterable[np.ndarray]) -> None:
        self._spool = Spool()
        self.sizes: list[int] = []
        self.rows = 0
        for block in blocks:
            self.append(block)

    def append(self, block: np.ndarray) -> None:
        """Adds a block of shape (rows, width) at the end."""
        buffer = io.BytesIO()
        np.save(buffer, block)
        self._spool.append(buffer.getvalue())
        self.sizes.append(len(block))
        self.rows += len(block)

    def __iter__(self) -> Iterator[np.ndarray]:
        return (np.load(io.BytesIO(chunk)) for chunk in self._spool)

    def moved_to(self, places: np.ndarray) -> "RowBlocks":
        """Returns the same rows in blocks of the same sizes, each row at its entry of ``places``."""
        return RowBlocks(np.split(moved_rows(self, places), np.cumsum(self.sizes)[:-1]))

    def save(self, path: Path) -> None:
        """Writes the blocks as one NPY array of float32, without ever holding all of it."""
        with atomic_file(path, "wb") as file:
            shape = (self.rows, *next(iter(self)).shape[1:])
            np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": shape})
            for block in self:
                file.write(block.astype("<f4").tobytes())
