"""Leading eigenpairs of a covariance, with signs that do not depend on LAPACK."""

import numpy as np
from scipy.linalg import eigh


def eigenpairs(
    covariance: np.ndarray, count: int | None = None, span: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The leading eigenvalues, falling, and orthonormal eigenvectors as columns. There may be fewer than asked.

    ``span`` is (d, q) functions whose span holds the covariance, if that is known.
    """
    if span is None:
        values, vectors = _leading(covariance, count)
    else:
        # The Gram matrix makes the basis orthonormal, which turns the problem into one of size q.
        sizes, rotation = np.linalg.eigh(span.T @ span)
        usable = sizes > 1e-12 * sizes[-1]
        frame = span @ (rotation[:, usable] / np.sqrt(sizes[usable]))
        values, vectors = _leading(frame.T @ covariance @ frame, count)
        vectors = frame @ vectors
    largest = vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    return np.maximum(values, 0), vectors * np.where(largest < 0, -1, 1)


def _leading(matrix: np.ndarray, count: int | None) -> tuple[np.ndarray, np.ndarray]:
    size = len(matrix)
    if count is not None and count < size / 8:
        values, vectors = eigh(matrix, subset_by_index=(size - count, size - 1), check_finite=False)
        if len(values) == count:  # LAPACK can return fewer when many eigenvalues are equal.
            return values[::-1], vectors[:, ::-1]
    values, vectors = np.linalg.eigh(matrix)
    return values[::-1][:count], vectors[:, ::-1][:, :count]
