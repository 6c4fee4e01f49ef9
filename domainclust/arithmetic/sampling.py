"""Draws seeded samples of rows."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from copy import copy

import numpy as np

from domainclust.storage.spool import RowBlocks

_ODD = np.uint64(0x9E3779B97F4A7C15)  # Multiplying by it mixes the bits, and keeps different numbers different.


def sample_rows(rows: int, most: int, seed: int = 0) -> np.ndarray:
    """Returns up to ``most`` of the numbers below ``rows``, ascending. The sample is random, but always the same."""
    return np.sort(np.random.default_rng(seed).choice(rows, min(rows, most), replace=False))


def hashes_of(texts: Iterable[str]) -> np.ndarray:
    """Returns a 64-bit hash of each text."""
    encoded = (text.encode(errors="surrogatepass") for text in texts)
    return np.frombuffer(b"".join(hashlib.blake2b(text, digest_size=8).digest() for text in encoded), "<u8")


def steady_order(hashes: np.ndarray, seed: int = 0) -> np.ndarray:
    """Returns the rows' numbers in a shuffled order that depends on the rows' hashes, and not on their places.

    Copies are scattered too, so the first rows of the order are a fair sample. Each seed gives another order.
    """
    copies = ranks_within(hashes).astype(np.uint64) + np.uint64(int(seed) * 2**32 % 2**64)
    keys = (hashes ^ (copies * _ODD)) * _ODD
    return np.argsort(keys, kind="stable")


def in_steady_order(texts: Sequence[str]) -> list[str]:
    """Returns the texts shuffled, in the same way whatever their order was."""
    return [texts[row] for row in steady_order(hashes_of(texts)).tolist()]


def ranks_within(cells: np.ndarray) -> np.ndarray:
    """Returns for each row how many earlier rows are in the same cell, given the (rows,) cells."""
    order, ranks = np.argsort(cells, kind="stable"), np.empty(len(cells), dtype=np.intp)
    ranks[order] = np.arange(len(cells)) - np.searchsorted(cells[order], cells[order])
    return ranks


def first_with_floor(shuffled: np.ndarray, cells: np.ndarray, floor: float, most: int) -> np.ndarray:
    """Takes the first rows of a shuffled order, with a minimum from each cell, and returns them ascending.

    Args:
        shuffled: The rows' numbers, in random order.
        cells: The cell of each of them, in the same order.
        floor: How many rows of each cell are taken before any others.
        most: How many rows are taken in all.
    """
    is_within_floor = ranks_within(cells) < floor
    return np.sort(shuffled[np.argsort(~is_within_floor, kind="stable")[:most]])


def within_block(rows: np.ndarray, start: int, count: int) -> np.ndarray:
    """Returns those of the row numbers that fall in the block of ``count`` rows from ``start``, counted from there."""
    return rows[(rows >= start) & (rows < start + count)] - start


def take_rows(blocks: Iterable[np.ndarray], rows: np.ndarray) -> np.ndarray:
    """Returns the rows with these ascending numbers, which are counted on through the blocks."""
    parts, start = [], 0
    for block in blocks:
        low, high = np.searchsorted(rows, [start, start + len(block)])
        parts.append(block[rows[low:high] - start])
        start += len(block)
    return np.concatenate(parts)


class DistinctRows:
    """Gives a fit each distinct row once, so that copies of one line cannot capture a component."""

    def __init__(self, blocks: RowBlocks, like: "DistinctRows | None" = None, among: np.ndarray | None = None) -> None:
        """Finds the first occurrence of each row.

        Args:
            blocks: The rows.
            like: Other vectors of the same rows. If given, rows count as copies where they do there.
            among: A (rows,) mask. If given, and ``like`` is not, only the rows that it marks count.
        """
        self.blocks = blocks
        self.is_first: np.ndarray = _first_occurrences(blocks, among) if like is None else like.is_first

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[np.ndarray]:
        start = 0
        for block in self.blocks:
            if (kept := self.is_first[start : start + len(block)]).any():
                yield block[kept].astype(np.float64)
            start += len(block)

    def moved_to(self, places: np.ndarray) -> "DistinctRows":
        """Returns the same rows, each at its entry of ``places``. The same copy of each still counts."""
        moved = copy(self)
        moved.blocks, moved.is_first = self.blocks.moved_to(places), self.is_first[np.argsort(places)]
        return moved

    def sample(self, most: int, seed: int) -> np.ndarray:
        """Returns up to ``most`` random distinct rows, as float64."""
        return self.take(self.sample_numbers(most, seed))

    def sample_numbers(self, most: int, seed: int) -> np.ndarray:
        """Returns the numbers of the rows that ``sample`` draws, ascending and counted among all rows."""
        numbers = self._numbers
        return numbers[sample_rows(len(numbers), most, seed)]

    def take(self, numbers: np.ndarray) -> np.ndarray:
        """Returns the rows with these ascending numbers, counted among all rows, as float64."""
        return take_rows(self.blocks, numbers).astype(np.float64)

    @property
    def _numbers(self) -> np.ndarray:
        return np.flatnonzero(self.is_first)


def _first_occurrences(blocks: RowBlocks, among: np.ndarray | None) -> np.ndarray:
    numbers = np.arange(blocks.rows) if among is None else np.flatnonzero(among)
    hashes = np.concatenate([_hash_rows(block) for block in blocks])[numbers]
    is_first = np.zeros(blocks.rows, dtype=bool)
    is_first[numbers[np.unique(hashes, return_index=True)[1]]] = True
    return is_first


def _hash_rows(block: np.ndarray) -> np.ndarray:
    multipliers = np.random.PCG64(0).random_raw(block.shape[1]) | np.uint64(1)
    return (np.ascontiguousarray(block, dtype=np.float32).view(np.uint32) * multipliers).sum(axis=1)
