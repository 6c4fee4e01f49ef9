"""Implements k-means for the graph's starts, which need hundreds of centres, dozens of times.

scikit-learn spends nine tenths of that time on k-means++, converting the rows to float64 for each centre. Here the
distances within a sample are worked out once, and all starts draw their centres from that table together.
"""

import numpy as np

from domainclust.arithmetic.graphs import memberships
from domainclust.arithmetic.neighbours import squared_distances_within

_SEEDING_ROWS = 2000  # Limit, as are the next two.
_SEEDING_ROWS_PER_CENTRE = 4
_STEPS = 12


def kmeans_centres(
    points: np.ndarray, k: int, seed: int, starts: int = 1, weights: np.ndarray | None = None
) -> np.ndarray:
    """Runs k-means, and returns the (k, d) centres of the start that ends with the least sum of squares.

    Args:
        points: The (rows, d) points.
        k: The number of centres.
        seed: The seed of the starts.
        starts: How many starts compete.
        weights: The (rows,) weights of the points. None weighs them equally.
    """
    random = np.random.default_rng(seed)
    weights = np.ones(len(points), points.dtype) if weights is None else weights.astype(points.dtype)
    sample = random.permutation(len(points))[: max(_SEEDING_ROWS, _SEEDING_ROWS_PER_CENTRE * k)]
    seeds = sample[_greedy_seeds(points[sample], weights[sample], k, starts, random)]
    return max((_lloyd(points, weights, points[own]) for own in seeds), key=lambda fit: fit[1])[0]


def nearest_centres(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Returns, for each of the (rows, d) points, the number of the nearest of the (k, d) centres."""
    nearness = points @ centres.T
    nearness -= 0.5 * (centres**2).sum(axis=1)
    return np.asarray(nearness.argmax(axis=1))


def _greedy_seeds(
    points: np.ndarray, weights: np.ndarray, k: int, starts: int, random: np.random.Generator
) -> np.ndarray:
    """Returns the (starts, k) rows to start from.

    Each is the best of a few drawn in proportion to their squared distance.
    """
    distances = squared_distances_within(points)
    every, trials = np.arange(starts), 2 + int(np.log(k))
    seeds = np.empty((starts, k), dtype=np.intp)
    seeds[:, 0] = random.choice(len(points), starts, p=weights.astype(float) / weights.sum(dtype=float))
    closest = distances[seeds[:, 0]]
    for index in range(1, k):
        running = np.cumsum(closest * weights, axis=1)
        thresholds = random.random((starts, trials, 1), dtype=np.float32) * running[:, None, -1:]
        drawn = (running[:, None, :-1] < thresholds).sum(axis=2)
        after = np.minimum(closest[:, None], distances[drawn])
        best = (after @ weights).argmin(axis=1)
        seeds[:, index], closest = drawn[every, best], after[every, best]
    return seeds


def _lloyd(points: np.ndarray, weights: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, float]:
    """Runs Lloyd's steps, and returns the centres, and the sum of squares that they explain.

    A centre that loses all its rows stays where it is.
    """
    weighted, before = points * weights[:, None], np.empty(0)
    for _ in range(_STEPS):
        parts = nearest_centres(points, centres)
        if np.array_equal(parts, before):
            break
        sizes, before = np.bincount(parts, weights, len(centres)).astype(points.dtype), parts
        sums = memberships(parts, len(centres)) @ weighted
        centres = np.divide(sums, sizes[:, None], out=centres.copy(), where=sizes[:, None] > 0)
    return centres, float(sizes @ (centres**2).sum(axis=1))
