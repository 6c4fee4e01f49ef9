"""The neighbour graph of a sample, and walks on it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, eye_array
from scipy.sparse.linalg import eigsh

from domainclust.arithmetic.neighbours import nearest

_NEIGHBOURS = 15  # Tuned: fewer break a cluster into islands, and more join small ones.


def links_to_nearest(queries: np.ndarray, anchors: np.ndarray, count: int) -> csr_array:
    columns = nearest(queries, anchors, count)[0].ravel()
    starts = np.arange(0, len(columns) + 1, count)
    return csr_array((np.ones(len(columns), dtype=np.float32), columns, starts), shape=(len(queries), len(anchors)))


def memberships(parts: np.ndarray, k: int) -> csc_array:
    """(k, rows), with a one for each row's part. A product with it sums rows by part."""
    return csc_array((np.ones(len(parts), dtype=np.float32), parts, np.arange(len(parts) + 1)), shape=(k, len(parts)))


@dataclass(frozen=True)
class Graph:
    links: csr_array  # 2 where two rows are among each other's nearest, and 1 where only one is.
    weights: csr_array  # On the same links, the share of their neighbours that the two rows have in common.

    @classmethod
    def of(cls, directions: np.ndarray) -> "Graph":
        """``directions`` are two or more unit rows. In a small sample they get fewer neighbours."""
        rows, directions = len(directions), directions.astype(np.float32)
        count = min(int(np.clip(np.sqrt(rows) / 2, 2, _NEIGHBOURS)), rows - 1)
        itself = eye_array(rows, dtype=np.float32, format="csr")
        around = links_to_nearest(directions, directions, count + 1).maximum(itself)
        links = (around - itself) + (around - itself).T
        weights = (around @ around.T).multiply(links > 0).tocsr()
        weights.data = weights.data / (2 * (count + 1) - weights.data)
        return cls(links.tocsr(), weights)

    def walk(self, values: np.ndarray, steps: int) -> np.ndarray:
        """Each step replaces a row's values with the weighted mean of its neighbours'."""
        step = diags_array(1 / self.weights.sum(axis=1)) @ self.weights
        for _ in range(steps):
            values = step @ values
        return values

    def cut(self, parts: int) -> float:
        """About the share of weight that must be cut to get this many parts, by the spectrum. Low means clear ones."""
        scale = diags_array(self.weights.sum(axis=1, dtype=np.float64) ** -0.5)
        start = np.random.default_rng(0).normal(size=self.weights.shape[0])
        values = eigsh(scale @ self.weights @ scale, parts, which="LA", tol=1e-3, v0=start, return_eigenvectors=False)
        return float(1 - np.sort(values)[:-1].mean())
