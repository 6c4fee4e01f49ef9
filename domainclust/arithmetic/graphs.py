"""Builds the neighbour graph of a sample, and walks on it."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, eye_array

from domainclust.arithmetic.neighbours import Neighbours, nearest, unit_rows
from domainclust.threads import by_columns

_NEIGHBOURS = 15  # Tuned: fewer break a cluster into islands, and more join small ones.


def neighbour_count(rows: int) -> int:
    """Returns how many neighbours each row gets. A small sample gets few, lest they reach past a row's own group."""
    return min(int(np.clip(np.sqrt(rows) / 2, 2, _NEIGHBOURS)), rows - 1)


def links_to(numbers: np.ndarray, reference_rows: int) -> csr_array:
    """Returns a sparse (rows, reference rows) matrix with a one at each of a row's neighbours.

    Args:
        numbers: The (rows, count) numbers of each row's neighbours.
        reference_rows: How many reference rows there are.
    """
    starts = np.arange(len(numbers) + 1) * numbers.shape[1]
    return csr_array(
        (np.ones(numbers.size, dtype=np.float32), numbers.ravel(), starts), shape=(len(numbers), reference_rows)
    )


def neighbours_of(reduced: np.ndarray, reference_rows: np.ndarray, least: int = 0) -> Neighbours:
    """Finds enough neighbours for the graph and the refinement, which both skip a row's match with itself.

    Args:
        reduced: The (rows, r) vectors whose neighbours are wanted.
        reference_rows: The (reference rows, r) vectors to search, of unit length.
        least: The fewest neighbours to find for each row.
    """
    count = max(neighbour_count(len(reference_rows)) + 1, least)
    return nearest(unit_rows(reduced).astype(np.float32), reference_rows, count)


def memberships(parts: np.ndarray, k: int) -> csc_array:
    """Returns a sparse (k, rows) matrix with a one at each row's part. A product with it sums rows by part."""
    return csc_array((np.ones(len(parts), dtype=np.float32), parts, np.arange(len(parts) + 1)), shape=(k, len(parts)))


def centroid(directions: np.ndarray) -> np.ndarray:
    """Returns the mean of (rows, columns) directions, scaled to unit length."""
    return unit_rows(directions.mean(axis=0, keepdims=True))[0]


def centroids(directions: np.ndarray, parts: np.ndarray, k: int) -> np.ndarray:
    """Returns the (k, columns) mean directions of the parts, of unit length. That of a part without rows is zero.

    Args:
        directions: The (rows, columns) vectors, of unit length.
        parts: The (rows,) part of each row, from 0 to k - 1.
        k: The number of parts.
    """
    return unit_rows(memberships(parts, k) @ directions)


@dataclass(frozen=True)
class Graph:
    """A graph links each row to its nearest rows, and weighs each link by the neighbours that its ends share."""

    links: csr_array  # 2 where two rows are among each other's nearest, and 1 where only one is.
    weights: csr_array  # On the same links, the share of their neighbours that the two rows have in common.
    nearest: Neighbours  # The search behind them, which finds each row itself too.

    @classmethod
    def of(cls, directions: np.ndarray, neighbours: Neighbours | None = None) -> "Graph":
        """Builds the graph of some rows.

        Args:
            directions: The (rows, columns) vectors, of unit length.
            neighbours: Their nearest rows among themselves. None searches for them.
        """
        rows, directions = len(directions), directions.astype(np.float32)
        count = neighbour_count(rows)
        itself = eye_array(rows, dtype=np.float32, format="csr")
        neighbours = neighbours.closest(count + 1) if neighbours else nearest(directions, directions, count + 1)
        neighbourhoods = links_to(neighbours.numbers, rows).maximum(itself)
        links = (neighbourhoods - itself) + (neighbourhoods - itself).T
        weights = (neighbourhoods @ neighbourhoods.T).multiply(links > 0).tocsr()
        weights.data = weights.data / (2 * (count + 1) - weights.data)
        return cls(links.tocsr(), weights, neighbours)

    def walk(self, values: np.ndarray, steps: int) -> np.ndarray:
        """Smooths (rows, columns) values. Each step replaces a row's with the weighted mean of its neighbours'."""
        step = diags_array(1 / self.weights.sum(axis=1)) @ self.weights

        def walked(columns: np.ndarray) -> np.ndarray:
            for _ in range(steps):
                columns = step @ columns
            return columns

        return by_columns(walked, values)
