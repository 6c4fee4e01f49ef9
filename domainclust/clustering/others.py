"""The rows that fit none of a user's topics, and their clusters.

The sample is cut into cells, finer than its clusters. A topic claims those that are much like it, and so do answers.
"""

import numpy as np

from domainclust.arithmetic.graphs import memberships
from domainclust.clustering.kernel import MOST_ROWS, Kernel
from domainclust.clustering.starts import GraphStarts
from domainclust.clustering.steering import Hints, surest_rows

_CELLS_PER_CLUSTER = 2  # Tuned: a narrow topic must not claim all of a broad cluster.
_LEAST_CLAIM = 0.33  # Tuned: of the topic's best cell. More finds more others, and costs the topics their fringes.
_SHARE_OF_ANSWERS = 0.5  # Tuned: a cell with this much of its due share of the labelled rows is covered by them.
_LEAST_ROWS = 5  # Tuned: fewer make no cluster.
_KMEANS_STARTS = 5  # Limit.


def other_clusters(kernel: Kernel, hints: Hints, unguided: np.ndarray, count: int | None) -> np.ndarray:
    """Each row's cluster among the others, or -1. Without ``count``, those are what is left of the unguided ones."""
    others = np.full(len(unguided), -1)
    if count == 0:
        return others
    claims = _claims(kernel, hints, max(int(unguided.max()) + 1, hints.topics))
    is_free = (claims < _LEAST_CLAIM) & (hints.labels < 0)
    if count is None:
        sizes = np.bincount(unguided[is_free], minlength=unguided.max() + 1)
        is_free &= sizes[unguided] >= _LEAST_ROWS
        others[is_free] = np.unique(unguided[is_free], return_inverse=True)[1]
        return others
    enough = max(is_free.sum(), count * len(unguided) // (2 * (count + hints.topics)), count)
    rows = np.argsort(np.where(hints.labels < 0, claims, np.inf), kind="stable")[:enough]
    directions = kernel.starts.directions[rows]
    others[rows] = GraphStarts(directions - directions.mean(axis=0)).partition(count, _KMEANS_STARTS, 0)
    return others


def _claims(kernel: Kernel, hints: Hints, clusters: int) -> np.ndarray:
    """For each row, how like its cell is to the likest topic: 0 as the whole corpus is, and 1 as the best cell."""
    rows, held = len(hints.labels), hints.held
    cells = kernel.starts.partition(max(1, min(_CELLS_PER_CLUSTER * clusters, rows // _LEAST_ROWS)), _KMEANS_STARTS, 0)
    sizes, some = np.bincount(cells), held[:: len(held) // MOST_ROWS + 1]
    examples = (some, hints.labels[some]), surest_rows(hints, np.ones(rows, dtype=bool))
    each_topic = np.eye(hints.topics, dtype=np.float32)
    likeness = np.hstack([kernel.cosines(slice(None), own) @ each_topic[topics] for own, topics in examples])
    lifts = memberships(cells, len(sizes)) @ (likeness - likeness.mean(axis=0)) / sizes[:, None]
    claims = (lifts / np.maximum(lifts.max(axis=0), 1e-9)).max(axis=1)
    answers = np.bincount(cells[held], minlength=len(sizes))
    is_covered = answers >= np.maximum(1, _SHARE_OF_ANSWERS * len(held) * sizes / rows)
    return np.where(is_covered, 1, claims)[cells]
