"""Letting the components take in new rows, when only the old rows' scores are left."""

from dataclasses import replace

import numpy as np

from domainclust.arithmetic.eigen import eigenpairs
from domainclust.messages.received import Received
from domainclust.projections.linear import LinearProjection, Projection, Standardised, standardise

_MOST_COMPONENTS = 256  # As in the presets. It is for a model that had too few rows to get them.


def grown(projection: Projection, old_scores: np.ndarray, new: Received) -> tuple[Projection, np.ndarray]:
    """PCA of the new rows together with the old ones as their scores restore them, and the old rows' new scores.

    A projection that fills in missing coordinates, or that keeps all, stays as it is.
    """
    if isinstance(projection, Standardised):
        then, scores = grown(projection.then, old_scores, standardise(projection.standardiser, new))
        return replace(projection, then=then), scores
    if not isinstance(projection, LinearProjection) or new.mask is not None:
        return projection, old_scores
    restored = old_scores @ np.linalg.pinv(projection.components).astype(np.float32)
    rows = np.vstack([restored, new.values - projection.mean], dtype=np.float32)
    shift = rows.mean(axis=0, dtype=np.float64)
    rows -= shift
    count = projection.components.shape[1]
    if count >= len(old_scores) - 1:
        count = max(count, min(_MOST_COMPONENTS, len(rows) - 1))
    components = eigenpairs((rows.T @ rows).astype(np.float64))[1][:, :count]
    return LinearProjection(projection.mean + shift, components), rows[: len(old_scores)] @ components
