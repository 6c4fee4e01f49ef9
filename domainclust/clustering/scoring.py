"""Comparing clusters with labels. This is the only use of labels."""

from dataclasses import dataclass

import numpy as np


def confusion(labels: np.ndarray, clusters: np.ndarray, k: int) -> np.ndarray:
    """(labels, k) counts. Rows labelled -1 have no label and are left out."""
    known = labels >= 0
    return np.bincount(labels[known] * k + clusters[known], minlength=(labels.max() + 1) * k).reshape(-1, k)


def purity(labels: np.ndarray, clusters: np.ndarray) -> float:
    """The percentage of rows that carry their cluster's commonest label."""
    counts = confusion(labels, clusters, int(clusters.max()) + 1)
    return float(100 * counts.max(axis=0).sum() / counts.sum())


def accuracy(labels: np.ndarray, clusters: np.ndarray) -> float:
    """The percentage of rows that are right under the best one-to-one matching. Purity hides a class cut in two."""
    from scipy.optimize import linear_sum_assignment

    counts = confusion(labels, clusters, int(clusters.max()) + 1)
    return float(100 * counts[linear_sum_assignment(counts, maximize=True)].sum() / counts.sum())


@dataclass(frozen=True)
class Scores:
    """All are None without labels."""

    purity: float | None = None
    nmi: float | None = None
    ari: float | None = None
    accuracy: float | None = None
    ami: float | None = None


def score(labels: np.ndarray, clusters: np.ndarray) -> Scores:
    from sklearn.metrics import adjusted_mutual_info_score, adjusted_rand_score, normalized_mutual_info_score

    known = labels >= 0
    if not known.any():
        return Scores()
    return Scores(
        purity=round(purity(labels, clusters), 4),
        nmi=round(float(normalized_mutual_info_score(labels[known], clusters[known])), 6),
        ari=round(float(adjusted_rand_score(labels[known], clusters[known])), 6),
        accuracy=round(accuracy(labels, clusters), 4),
        ami=round(float(adjusted_mutual_info_score(labels[known], clusters[known])), 6),
    )
