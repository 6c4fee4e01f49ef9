"""Moving rows, and making clusters from them. The refinement runs with them held, and shows which others follow."""

from typing import NamedTuple

import numpy as np

from domainclust.arithmetic.graphs import centroids
from domainclust.clustering.edits import DROPPED, Split
from domainclust.clustering.kernel import Kernel
from domainclust.clustering.refinement import Refinement, refine
from domainclust.clustering.starts import GraphStarts

_LEAST_ROWS = 3  # Tuned: fewer show no border to draw.


class EditRows(NamedTuple):
    """The rows that a model keeps, and after them those that an edit moves."""

    scores: np.ndarray
    points: np.ndarray
    texts: list[str]  # Empty for the kept ones.
    targets: np.ndarray  # -1 for the kept ones.


def borders(rows: EditRows, clusters: np.ndarray, old_count: int, count: int) -> tuple[Split, ...]:
    """For each cluster that loses more rows than were named, the border. Numbers from ``old_count`` on are new."""
    is_held, own = rows.targets >= 0, np.where(clusters == DROPPED, count, clusters)
    allowed = own[:, None] == np.arange(count + 1)
    allowed[clusters != DROPPED, old_count:count] = True
    for source, target in set(zip(own[is_held].tolist(), rows.targets[is_held].tolist(), strict=True)):
        allowed[own == source, target] = True
    kernel = Kernel(GraphStarts(rows.scores))
    around = Refinement.of(rows.scores, kernel.graph)[1]
    moves_anyway = refine(around, own, count + 1, allowed)[1]
    allowed[is_held] = rows.targets[is_held, None] == np.arange(count + 1)
    start = np.where(is_held, rows.targets, own)
    # A few rows could never grow by the refinement alone, so a new cluster starts with all that are nearest to it.
    likeness = kernel.walked @ centroids(kernel.walked, start, count + 1).T
    nearest = np.where(allowed, likeness, -np.inf).argmax(axis=1)
    after = refine(around, np.where(nearest >= old_count, nearest, start), count + 1, allowed)[1]
    after = np.where((after == moves_anyway) & ~is_held, own, after)
    splits = []
    for source in np.unique(own[(after != own) & ~is_held & (clusters != DROPPED)]).tolist():
        members = own == source
        sizes = np.bincount(after[members], minlength=count)
        takers = [number for number in np.flatnonzero(sizes >= _LEAST_ROWS).tolist() if number != source]
        if takers:
            parts = (after[members, None] == takers) @ np.arange(1, len(takers) + 1)
            splits.append(Split.of(source, rows.points[members], parts, [source, *takers]))
    return tuple(splits)
