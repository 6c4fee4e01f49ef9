"""Scales rows to unit length, and finds each row's nearest neighbours."""

from typing import NamedTuple

import numpy as np

from domainclust.threads import one_thread_each

SAME_ROW = 1 - 1e-5  # Two rows with a cosine above this count as the same.
_QUERY_ROWS = 256
_GROUP = 16


def unit_rows(matrix: np.ndarray) -> np.ndarray:
    """Returns the matrix with each row scaled to unit length. A row of zeros stays as it is."""
    return matrix / lengths_of(matrix)


def lengths_of(matrix: np.ndarray) -> np.ndarray:
    """Returns the (rows, 1) lengths to divide by, so a row of zeros has 1."""
    lengths = np.sqrt(np.einsum("ij,ij->i", matrix, matrix))[:, None]
    return np.where(lengths, lengths, 1)


def euclidean_distances(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Returns the (rows, others) distances between the rows of two matrices.

    scikit-learn has this too, but takes a second to import. The sums are in float64, since they nearly cancel.
    """
    left, right = rows.astype(np.float64), others.astype(np.float64)
    squares = (-2 * left) @ right.T
    squares += (left**2).sum(axis=1)[:, None]
    squares += (right**2).sum(axis=1)
    distances = squares.astype(np.result_type(rows, others, np.float32), copy=False)
    return np.sqrt(np.maximum(distances, 0, out=distances), out=distances)


def squared_distances_within(points: np.ndarray) -> np.ndarray:
    """Returns the (rows, rows) squared distances in the points' own precision, so they must lie near the origin."""
    distances = points @ points.T
    squares = distances.diagonal().copy()
    distances *= -2
    distances += squares[:, None]
    distances += squares
    return np.maximum(distances, 0, out=distances)


class Neighbours(NamedTuple):
    """Holds each row's nearest reference rows. One search serves smoothing, the graph and the refinement."""

    numbers: np.ndarray  # (rows, count), ascending in each row.
    cosines: np.ndarray

    def closest(self, count: int) -> "Neighbours":
        """Returns only the ``count`` nearest neighbours of each row."""
        if count >= self.numbers.shape[1]:
            return self
        columns = np.sort(np.argsort(-self.cosines, axis=1, kind="stable")[:, :count], axis=1)
        return Neighbours(np.take_along_axis(self.numbers, columns, 1), np.take_along_axis(self.cosines, columns, 1))

    def take(self, rows: np.ndarray) -> "Neighbours":
        """Returns the neighbours of the rows with these numbers."""
        return Neighbours(self.numbers[rows], self.cosines[rows])

    def packed(self) -> np.ndarray:
        """Returns one (rows, 2, count) array for storing. It is float32, which holds whole numbers up to 16 million."""
        return np.stack(self, axis=1, dtype=np.float32)

    @classmethod
    def unpacked(cls, packed: np.ndarray) -> "Neighbours":
        """Rebuilds the neighbours from the array that ``packed`` returned."""
        return cls(packed[:, 0].astype(np.intp), packed[:, 1])


def nearest(queries: np.ndarray, reference_rows: np.ndarray, count: int) -> Neighbours:
    """Finds for each query the reference rows with the largest inner products.

    Args:
        queries: The (rows, columns) vectors whose neighbours are wanted.
        reference_rows: The (reference rows, columns) vectors to search.
        count: How many to find for each query.
    """

    def search(start: int) -> tuple[np.ndarray, np.ndarray]:
        similarity = queries[start : start + _QUERY_ROWS] @ reference_rows.T
        numbers = np.sort(_largest(similarity, count), axis=1)
        return numbers, np.take_along_axis(similarity, numbers, axis=1)

    with one_thread_each() as run_all:
        numbers, products = zip(*run_all(search, range(0, len(queries), _QUERY_ROWS)), strict=True)
    return Neighbours(np.concatenate(numbers), np.concatenate(products))


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    """Returns each row's ``count`` columns with the largest values.

    They lie in the groups of columns with the largest maxima, which are cheap to find.
    """
    rows, groups = len(values), values.shape[1] // _GROUP
    if groups < 4 * count:
        return np.argpartition(values, -count, axis=1)[:, -count:]
    maxima = values[:, : groups * _GROUP].reshape(rows, _GROUP, groups).max(axis=1)
    members = _largest(maxima, count)[:, :, None] + groups * np.arange(_GROUP)
    left_over = np.broadcast_to(np.arange(groups * _GROUP, values.shape[1]), (rows, values.shape[1] % _GROUP))
    candidates = np.hstack([members.reshape(rows, -1), left_over])
    best = np.argpartition(np.take_along_axis(values, candidates, axis=1), -count, axis=1)[:, -count:]
    return np.take_along_axis(candidates, best, axis=1)
