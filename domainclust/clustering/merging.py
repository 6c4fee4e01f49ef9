"""Merging small cells of rows, two at a time. SciPy's linkage cannot take cells of different sizes."""

from collections.abc import Callable, Collection

import numpy as np

# The costs of merging one cell with each: from its mean and all means, and sizes as n m / (n + m).
Linkage = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
_SIZE_POWER = 0.15  # Just enough that a few stray rows do not keep a cluster to themselves.


def by_likeness(mean: np.ndarray, means: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The mean cosine distance between the cells' unit rows. It leaves small clusters whole beside large ones."""
    return (1 - means @ mean) * sizes**_SIZE_POWER


def by_variance(mean: np.ndarray, means: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Ward's: the growth of the sum of squares. It favours clusters of one size."""
    return ((means - mean) ** 2).sum(axis=1) * sizes


def merge_cells(means: np.ndarray, sizes: np.ndarray, ks: Collection[int], linkage: Linkage) -> dict[int, np.ndarray]:
    """For each k up to the number of cells, each cell's cluster."""
    means, sizes = means.astype(np.float64), sizes.astype(np.float64)
    owner, found = np.arange(len(sizes)), {}

    def costs_of(cell: int) -> np.ndarray:
        row = linkage(means[cell], means, sizes[cell] * sizes / (sizes[cell] + sizes))
        is_gone = owner != np.arange(len(owner))
        row[is_gone] = row[cell] = np.inf
        return row

    costs = np.array([costs_of(cell) for cell in range(len(sizes))])
    partners = costs.argmin(axis=1)
    for left in range(len(sizes), min(ks) - 1, -1):
        if left in ks:
            found[left] = np.unique(owner, return_inverse=True)[1]
        kept = int(costs[np.arange(len(owner)), partners].argmin())
        gone = partners[kept]
        means[kept] = np.average(means[[kept, gone]], axis=0, weights=sizes[[kept, gone]])
        sizes[kept] += sizes[gone]
        owner[owner == gone] = kept
        costs[kept] = costs[:, kept] = costs_of(kept)
        costs[gone] = costs[:, gone] = np.inf
        stale = np.isin(partners, (kept, gone)) | (costs[:, kept] < costs[np.arange(len(owner)), partners])
        stale[kept] = True
        partners[stale] = costs[stale].argmin(axis=1)
    return found
