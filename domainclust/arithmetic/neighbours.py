"""Directions, and each row's nearest ones."""

import numpy as np

from domainclust.threads import one_thread_each

_QUERY_ROWS = 256


def unit_rows(matrix: np.ndarray) -> np.ndarray:
    lengths = np.sqrt(np.einsum("ij,ij->i", matrix, matrix))[:, None]
    return matrix / np.where(lengths, lengths, 1)


def nearest(queries: np.ndarray, anchors: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """(rows, count) numbers of the anchors with the largest inner products, ascending, and those products."""

    def search(start: int) -> tuple[np.ndarray, np.ndarray]:
        likeness = queries[start : start + _QUERY_ROWS] @ anchors.T
        numbers = np.sort(np.argpartition(likeness, -count, axis=1)[:, -count:], axis=1)
        return numbers, np.take_along_axis(likeness, numbers, axis=1)

    with one_thread_each() as run_all:
        numbers, products = zip(*run_all(search, range(0, len(queries), _QUERY_ROWS)), strict=True)
    return np.concatenate(numbers), np.concatenate(products)
