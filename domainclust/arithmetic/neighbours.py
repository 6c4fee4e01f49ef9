"""Directions, and each row's nearest ones."""

from typing import NamedTuple

import numpy as np

from domainclust.threads import one_thread_each

SAME_ROW = 1 - 1e-5  # In cosine.
_QUERY_ROWS = 256
_GROUP = 16


def unit_rows(matrix: np.ndarray) -> np.ndarray:
    lengths = np.sqrt(np.einsum("ij,ij->i", matrix, matrix))[:, None]
    return matrix / np.where(lengths, lengths, 1)


def euclidean_distances(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """scikit-learn has this too, but takes a second to import. The sums are in float64, since they nearly cancel."""
    left, right = rows.astype(np.float64), others.astype(np.float64)
    squares = (-2 * left) @ right.T
    squares += (left**2).sum(axis=1)[:, None]
    squares += (right**2).sum(axis=1)
    distances = squares.astype(np.result_type(rows, others, np.float32), copy=False)
    return np.sqrt(np.maximum(distances, 0, out=distances), out=distances)


class Neighbours(NamedTuple):
    """For each of some rows, its nearest reference rows. One search serves smoothing, the graph and the refinement."""

    numbers: np.ndarray  # (rows, count), ascending in each row.
    cosines: np.ndarray

    def closest(self, count: int) -> "Neighbours":
        if count >= self.numbers.shape[1]:
            return self
        columns = np.sort(np.argsort(-self.cosines, axis=1, kind="stable")[:, :count], axis=1)
        return Neighbours(np.take_along_axis(self.numbers, columns, 1), np.take_along_axis(self.cosines, columns, 1))

    def take(self, rows: np.ndarray) -> "Neighbours":
        return Neighbours(self.numbers[rows], self.cosines[rows])

    def packed(self) -> np.ndarray:
        """(rows, 2, count), so that it is stored as one array. float32 holds whole numbers up to 16 million."""
        return np.stack(self, axis=1, dtype=np.float32)

    @classmethod
    def unpacked(cls, packed: np.ndarray) -> "Neighbours":
        return cls(packed[:, 0].astype(np.intp), packed[:, 1])


def nearest(queries: np.ndarray, reference_rows: np.ndarray, count: int) -> Neighbours:
    """The reference rows with the largest inner products."""

    def search(start: int) -> tuple[np.ndarray, np.ndarray]:
        similarity = queries[start : start + _QUERY_ROWS] @ reference_rows.T
        numbers = np.sort(_largest(similarity, count), axis=1)
        return numbers, np.take_along_axis(similarity, numbers, axis=1)

    with one_thread_each() as run_all:
        numbers, products = zip(*run_all(search, range(0, len(queries), _QUERY_ROWS)), strict=True)
    return Neighbours(np.concatenate(numbers), np.concatenate(products))


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    """Each row's columns with the largest values. They lie in the groups with the largest maxima, which come cheap."""
    rows, groups = len(values), values.shape[1] // _GROUP
    if groups < 4 * count:
        return np.argpartition(values, -count, axis=1)[:, -count:]
    maxima = values[:, : groups * _GROUP].reshape(rows, _GROUP, groups).max(axis=1)
    members = _largest(maxima, count)[:, :, None] + groups * np.arange(_GROUP)
    left_over = np.broadcast_to(np.arange(groups * _GROUP, values.shape[1]), (rows, values.shape[1] % _GROUP))
    candidates = np.hstack([members.reshape(rows, -1), left_over])
    best = np.argpartition(np.take_along_axis(values, candidates, axis=1), -count, axis=1)[:, -count:]
    return np.take_along_axis(candidates, best, axis=1)
