"""Starting the mixture from the neighbour graph.

A walk on the graph draws each group of rows together. k-means then cuts the rows into many small cells, and these are
joined up to k in several ways, some of which favour equal sizes. No way is right for every corpus, so the partition
whose rows lie most clearly in their own clusters wins, unless another cuts far fewer links.
"""

from collections.abc import Collection
from functools import cached_property, partial
from itertools import chain

import numpy as np
from scipy.sparse import coo_array

from domainclust.arithmetic.eigen import eigenpairs
from domainclust.arithmetic.graphs import Graph, memberships
from domainclust.arithmetic.neighbours import unit_rows
from domainclust.clustering.kmeans import kmeans_centres, nearest_centres
from domainclust.clustering.merging import by_likeness, by_variance, merge_cells
from domainclust.threads import one_thread_each

_WALK_STEPS = (0, 1, 3, 10)  # Tuned: short walks suit many small clusters, and long ones a few broad ones.
_COLUMNS_PER_CLUSTER = 3  # Tuned: k means span k - 1 directions, and far more add mostly noise.
_CELLS = 100  # Tuned, with the next two: cells must be far finer than clusters, yet hold enough rows for a mean.
_CELLS_PER_CLUSTER = 3
_ROWS_PER_CELL = 4
_POLISHING_STEPS = 3  # Limit.
_MANY_CLUSTERS = 30  # Tuned, with the next: from where the whitened view decides.
_EVEN_ENOUGH = 0.75
_FAR_LESS_LOSS = 0.65  # Tuned: on real corpora, a smaller lead is as often wrong as right.


class GraphStarts:
    def __init__(self, scores: np.ndarray) -> None:
        self.directions = unit_rows(scores).astype(np.float32)

    @cached_property
    def graph(self) -> Graph:
        return Graph.of(self.directions)

    @cached_property
    def walks(self) -> list[np.ndarray]:
        """The rows after walks from none to a long one, each on its principal axes."""
        walked = (self.graph.walk(self.directions, steps) for steps in _WALK_STEPS)
        centred = (points - points.mean(axis=0) for points in walked)
        return [points @ eigenpairs(points.T @ points)[1].astype(np.float32) for points in centred]

    @property
    def long_walks(self) -> list[np.ndarray]:
        return self.walks[-2:]

    def partition(self, k: int, kmeans_starts: int, seed: int) -> np.ndarray:
        """Each row's cluster."""
        if k == 1 or k >= len(self.directions):
            return np.arange(len(self.directions)) % k
        views = [unit_rows(walk[:, : _COLUMNS_PER_CLUSTER * k]) for walk in self.walks]
        views += [_whitened(walk[:, :k]) for walk in self.long_walks]
        with one_thread_each() as run_all:
            by_view = list(run_all(partial(_candidates, k, kmeans_starts, seed), views))
            candidates = list(chain(*by_view))
            merits = list(run_all(partial(_clarity, views[0]), candidates))
        best = candidates[merits.index(max(merits))]
        # Among many clusters of about one size, the silhouette prefers to merge close ones and cut up others.
        # Whitening gives the fine distinctions as much weight as the broad ones.
        if k >= _MANY_CLUSTERS and evenness(best) >= _EVEN_ENOUGH:
            return max(by_view[-1], key=lambda parts: (parts.max(), _between_squares(views[-1], parts)))
        return self._unless_it_cuts_a_group(best, candidates)

    def _unless_it_cuts_a_group(self, best: np.ndarray, candidates: list[np.ndarray]) -> np.ndarray:
        """The silhouette is a mean over rows, so it may halve a large group and merge small ones. Links show that."""
        if best.max() == 0:
            return best
        links, rivals = self.graph.links.tocoo(), [best, *(parts for parts in candidates if parts.max() == best.max())]
        losses = [1 - coherence_and_entropy(links, parts)[0] for parts in rivals]
        return rivals[losses.index(min(losses))] if min(losses) < _FAR_LESS_LOSS * losses[0] else best


def cut_into_cells(view: np.ndarray, k: int, seed: int, fitted: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Each row's cell, with enough cells to make k clusters from. Only the ``fitted`` rows place the cells."""
    rows = view[fitted]
    count = max(k, min(len(rows) // _ROWS_PER_CELL, max(_CELLS, _CELLS_PER_CLUSTER * k)))
    return _renumbered(nearest_centres(view, kmeans_centres(rows, min(count, len(rows)), seed)))


def merged_partitions(view: np.ndarray, cells: np.ndarray, ks: Collection[int]) -> dict[int, list[np.ndarray]]:
    """For each k that there are enough cells for, a partition by each linkage."""
    found: dict[int, list[np.ndarray]] = {}
    for linkage in (by_likeness, by_variance):
        for k, joined in merge_cells(_means(view, cells), np.bincount(cells), ks, linkage).items():
            found.setdefault(k, []).append(_polished(view, joined[cells]))
    return found


def silhouette(view: np.ndarray, parts: np.ndarray) -> float:
    """The mean of (b - a) / max(a, b): a is a row's cosine distance to its own centroid, and b to the next."""
    distances = 1 - view @ unit_rows(_means(view, parts)).T
    own = distances[np.arange(len(parts)), parts]
    distances[np.arange(len(parts)), parts] = 2
    other = distances.min(axis=1)
    return float(np.mean((other - own) / np.maximum(np.maximum(own, other), 1e-6)))


def coherence_and_entropy(links: coo_array, parts: np.ndarray) -> tuple[float, float]:
    """The mutual information of the clusters at a link's two ends over the entropy of one end's, and that entropy."""
    from scipy.stats import entropy

    k = parts.max() + 1
    joint = np.bincount(parts[links.row] * k + parts[links.col], weights=links.data, minlength=k * k).reshape(k, k)
    own = float(entropy(joint.sum(axis=1)))
    return 2 - float(entropy(joint[joint > 0])) / own, own


def evenness(parts: np.ndarray) -> float:
    """1 for clusters of one size, and nearer 0 the more a few of them hold."""
    from scipy.stats import entropy

    sizes = np.bincount(parts)
    return float(np.exp(entropy(sizes)) / len(sizes))


def _candidates(k: int, kmeans_starts: int, seed: int, view: np.ndarray) -> list[np.ndarray]:
    cells = cut_into_cells(view, k, seed)
    if cells.max() < k:
        return [cells]
    means = _means(view, cells)
    joined = nearest_centres(means, kmeans_centres(means, k, seed, kmeans_starts, np.bincount(cells)))
    return [_polished(view, _renumbered(joined[cells])), *merged_partitions(view, cells, [k])[k]]


def _clarity(unwalked: np.ndarray, parts: np.ndarray) -> tuple[int, float]:
    """Judged on the rows as they came, since a walk flatters what it made. One that lost a cluster comes last."""
    return int(parts.max()), silhouette(unwalked, _polished(unwalked, parts))


def _polished(view: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """A few steps of k-means free the borders from those of the cells."""
    for _ in range(_POLISHING_STEPS):
        means = _means(view, parts)
        moved = nearest_centres(view, means)
        if not np.bincount(moved, minlength=len(means)).all():
            break
        parts = moved
    return parts


def _whitened(points: np.ndarray) -> np.ndarray:
    deviations = points.std(axis=0)
    return unit_rows(points / np.maximum(deviations, max(1e-3 * deviations.max(), 1e-12)))


def _means(view: np.ndarray, parts: np.ndarray) -> np.ndarray:
    sizes = np.bincount(parts).astype(view.dtype)
    return memberships(parts, len(sizes)) @ view / sizes[:, None]


def _between_squares(view: np.ndarray, parts: np.ndarray) -> float:
    return float(np.bincount(parts) @ (_means(view, parts) ** 2).sum(axis=1))


def _renumbered(parts: np.ndarray) -> np.ndarray:
    return np.unique(parts, return_inverse=True)[1]
