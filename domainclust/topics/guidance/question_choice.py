"""Chooses the rows whose labels would teach most. Each in turn lowers the variance of the doubtful rows most."""

import numpy as np

from domainclust.topics.guidance.kernel import NOISE, Kernel, precision_of


def most_telling(
    candidates: Kernel, weights: np.ndarray, known: Kernel, count: int, groups: np.ndarray | None = None
) -> list[int]:
    """Returns the positions of the candidates that are best to ask about, best first.

    Args:
        candidates: The rows to choose from.
        weights: The (candidates,) weights of their variances, which are larger for doubtful rows.
        known: The rows that have been asked about.
        count: The most to choose.
        groups: As in ``greedy_choice``.
    """
    to_known = candidates.between(known)
    covariance = candidates.between(candidates)
    covariance -= (to_known @ precision_of(known.between(known))).astype(np.float32) @ to_known.T
    return greedy_choice(covariance, weights.astype(np.float32), min(count, len(weights)), groups)


def greedy_choice(
    covariance: np.ndarray, weights: np.ndarray, count: int, groups: np.ndarray | None = None
) -> list[int]:
    """Chooses rows one at a time, each to lower the weighted sum of the variances most.

    Each label takes a matrix of rank one from the covariance. Only those factors are kept.

    Args:
        covariance: The (rows, rows) covariance, given the labels so far.
        weights: The (rows,) weights of the variances.
        count: How many rows to choose.
        groups: Each row's group, or -1. As needed, up to half of the choices go to groups that would get none.
    """
    gains, variances = covariance**2 @ weights, covariance.diagonal().copy()
    factors, chosen = np.zeros((count, len(weights)), dtype=covariance.dtype), list[int]()
    for step in range(count):
        gains_per_variance = gains / (variances + NOISE)
        gains_per_variance[chosen] = -np.inf
        if groups is not None and 2 * step >= count:
            is_uncovered = (groups >= 0) & ~np.isin(groups, groups[chosen])
            if len(np.unique(groups[is_uncovered])) >= count - step:
                gains_per_variance[~is_uncovered] = -np.inf
        best, earlier = int(gains_per_variance.argmax()), factors[:step]
        factor = (covariance[best] - earlier[:, best] @ earlier) / np.sqrt(variances[best] + NOISE)
        weighted = weights * factor
        image = covariance @ weighted - (earlier @ weighted) @ earlier
        gains += factor**2 * (factor @ weighted) - 2 * factor * image
        variances -= factor**2
        factors[step] = factor
        chosen.append(best)
    return chosen
