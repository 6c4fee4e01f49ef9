"""Directions, and each row's nearest ones."""

import numpy as np

from domainclust.threads import one_thread_each

SAME_ROW = 1 - 1e-5  # In cosine.
_QUERY_ROWS = 256
_GROUP = 16


def unit_rows(matrix: np.ndarray) -> np.ndarray:
    lengths = np.sqrt(np.einsum("ij,ij->i", matrix, matrix))[:, None]
    return matrix / np.where(lengths, lengths, 1)


def nearest(queries: np.ndarray, anchors: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """(rows, count) numbers of the anchors with the largest inner products, ascending, and those products."""

    def search(start: int) -> tuple[np.ndarray, np.ndarray]:
        likeness = queries[start : start + _QUERY_ROWS] @ anchors.T
        numbers = np.sort(_largest(likeness, count), axis=1)
        return numbers, np.take_along_axis(likeness, numbers, axis=1)

    with one_thread_each() as run_all:
        numbers, products = zip(*run_all(search, range(0, len(queries), _QUERY_ROWS)), strict=True)
    return np.concatenate(numbers), np.concatenate(products)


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
