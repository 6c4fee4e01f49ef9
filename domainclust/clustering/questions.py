"""The rows whose labels would teach most: each in turn lowers the variance of the doubtful rows most."""

import numpy as np

from domainclust.arithmetic.sampling import sample_rows
from domainclust.clustering.kernel import MOST_ROWS, NOISE, Kernel, precision_of

_CANDIDATES = 2500  # Limit.


def most_telling(kernel: Kernel, count: int, doubts: np.ndarray, known: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Up to ``count`` of the ``free`` rows, best first. ``known`` rows have been asked about."""
    rows = free[sample_rows(len(free), max(_CANDIDATES, 2 * count))]
    known = known[sample_rows(len(known), MOST_ROWS)]
    to_known = kernel.between(rows, known)
    explained = to_known @ precision_of(kernel.between(known, known)) @ to_known.T
    covariance = (kernel.between(rows, rows) - explained).astype(np.float32)
    return rows[greedy_choice(covariance, doubts[rows].astype(np.float32), min(count, len(rows)))]


def greedy_choice(covariance: np.ndarray, weights: np.ndarray, count: int) -> list[int]:
    """Each label takes a matrix of rank one from the covariance. Only those factors are kept."""
    gains, variances = covariance**2 @ weights, covariance.diagonal().copy()
    factors, chosen = np.zeros((count, len(weights)), dtype=covariance.dtype), list[int]()
    for step in range(count):
        merits = gains / (variances + NOISE)
        merits[chosen] = -np.inf
        best, earlier = int(merits.argmax()), factors[:step]
        factor = (covariance[best] - earlier[:, best] @ earlier) / np.sqrt(variances[best] + NOISE)
        weighted = weights * factor
        image = covariance @ weighted - (earlier @ weighted) @ earlier
        gains += factor**2 * (factor @ weighted) - 2 * factor * image
        variances -= factor**2
        factors[step] = factor
        chosen.append(best)
    return chosen
