"""Nested levels around a fitted mixture.

The mixture's own clusters are one level. Coarser levels are unions of them. A finer level is a mixture of its own, in
which a row may take only the children of the cluster that it has one level up.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from domainclust.clustering.auto_k import KChoice
from domainclust.clustering.fitting import GraphSample, MixtureSettings, leading_columns
from domainclust.clustering.mixture import Mixture, from_partition
from domainclust.clustering.refinement import refine
from domainclust.storage.state import storable


@storable("levels")
@dataclass(frozen=True)
class Levels:
    """The default is the mixture's level alone."""

    parents: tuple[np.ndarray, ...] = ()  # For each level but the first, its clusters' numbers one level up.
    finer: tuple[Mixture, ...] = ()  # For the last levels.
    chosen: int = 0

    def log_joints(self, mixture: Mixture, points: np.ndarray) -> list[np.ndarray]:
        """For the mixture's level and each finer one."""
        return [each.log_joint(leading_columns(points, each.means.shape[1])) for each in (mixture, *self.finer)]

    def assign(self, posterior: np.ndarray, finer: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Each row's cluster at each level, coarsest first, and its probabilities at the chosen level.

        ``posterior`` is that of the mixture's level, and ``finer`` has the log joints of each level below it.
        """
        posteriors = [posterior]
        path = [posteriors[0].argmax(axis=1)]
        for parents, unions in self._coarser_levels():
            path.insert(0, parents[path[0]])
            posteriors.insert(0, posteriors[0] @ unions)
        for joint, parents in zip(finer, self._finer_parents, strict=True):
            path.append(_best_child(joint, parents, path[-1]))
            if len(posteriors) <= self.chosen:
                posteriors.append(posteriors[-1][:, parents] * _shares_among_siblings(joint, parents))
        return np.stack(path, axis=1).astype(np.int32), posteriors[self.chosen]

    def evidence(self, posterior: np.ndarray, finer: list[np.ndarray]) -> list[np.ndarray]:
        """For every level, (rows, clusters) scores by which siblings can be compared."""
        evidence = [posterior, *finer]
        for _, unions in self._coarser_levels():
            evidence.insert(0, evidence[0] @ unions)
        return evidence

    def weights(self, fitted: np.ndarray) -> list[np.ndarray]:
        """The clusters' shares at each level, from those at the mixture's."""
        weights = [fitted, *(level.weights for level in self.finer)]
        for _, unions in self._coarser_levels():
            weights.insert(0, weights[0] @ unions)
        return weights

    def _coarser_levels(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """From the mixture's level up: the parents, and a (children, parents) matrix that sums over children."""
        for level in reversed(range(len(self.parents) - len(self.finer))):
            parents = self.parents[level]
            count = len(self.parents[level - 1]) if level else parents.max() + 1
            yield parents, np.eye(count)[parents]

    @property
    def _finer_parents(self) -> tuple[np.ndarray, ...]:
        return self.parents[len(self.parents) - len(self.finer) :]


def fit_levels(
    sample: GraphSample, fitted: np.ndarray, choice: KChoice, settings: MixtureSettings, seed: int
) -> tuple[Levels, tuple[Mixture, ...]]:
    """Each other level is partitioned freely, and then made to nest by majority. So its k can shift a little.

    ``fitted`` is the sample's clusters at the fitted level. Also gives the finer levels' refined mixtures.
    """
    free = {k: sample.starts.partition(k, settings.kmeans_starts, seed) for k in choice.levels if k != choice.k}
    levels, refined = Levels(), []
    clusters, count = fitted, choice.k
    for k in sorted((k for k in free if k < choice.k), reverse=True):
        parents = _joined_by_majority(clusters, count, free[k])
        clusters, count = parents[clusters], parents.max() + 1
        levels = Levels((parents, *levels.parents), chosen=levels.chosen + 1)
    clusters, count = fitted, choice.k
    for k in sorted(k for k in free if k > choice.k):
        points = leading_columns(sample.smoothed, settings.columns(k, sample.smoothed.shape[1]))
        level, parents = _split_by_majority(points, clusters, count, free[k], settings.covariance == "tied")
        clusters, count = _best_child(level.log_joint(points), parents, clusters), len(parents)
        if settings.refine:
            is_sibling = parents == parents[clusters][:, None]
            last, clusters = refine(sample.unfitted_refinement[1], clusters, count, is_sibling)
            refined.append(last)
        levels = replace(levels, parents=(*levels.parents, parents), finer=(*levels.finer, level))
    return levels, tuple(refined)


def majority(parts: np.ndarray, count: int, votes: np.ndarray) -> np.ndarray:
    """For each of ``count`` parts, its rows' commonest vote."""
    options = votes.max() + 1
    return np.bincount(parts * options + votes, minlength=count * options).reshape(count, options).argmax(axis=1)


def _joined_by_majority(clusters: np.ndarray, count: int, coarse: np.ndarray) -> np.ndarray:
    """Each cluster's parent, with the parents numbered from the largest."""
    parents = np.unique(majority(clusters, count, coarse), return_inverse=True)[1]
    sizes = np.bincount(parents[clusters], minlength=parents.max() + 1)
    return np.argsort(np.argsort(-sizes, kind="stable"))[parents]


def _split_by_majority(
    points: np.ndarray, clusters: np.ndarray, count: int, fine: np.ndarray, tied: bool
) -> tuple[Mixture, np.ndarray]:
    """A finer level, largest cluster first, and its parents. A cluster that wins no child becomes its own."""
    parents = majority(fine, fine.max() + 1, clusters)
    childless = np.setdiff1d(np.arange(count), parents)
    fine = np.where(np.isin(clusters, childless), len(parents) + np.searchsorted(childless, clusters), fine)
    parents = np.r_[parents, childless]
    draft = from_partition(points, fine, len(parents), tied, points.var(axis=0))
    fine = _best_child(draft.log_joint(points), parents, clusters)
    sizes = np.bincount(fine, minlength=len(parents))
    parent_has_rows = np.isin(parents, clusters)
    kept = [child for child in np.argsort(-sizes, kind="stable") if sizes[child] or not parent_has_rows[child]]
    covariances = draft.covariances if tied else draft.covariances[kept]
    return Mixture(draft.weights[kept] / draft.weights[kept].sum(), draft.means[kept], covariances), parents[kept]


def _best_child(joint: np.ndarray, parents: np.ndarray, clusters_above: np.ndarray) -> np.ndarray:
    return np.where(parents == clusters_above[:, None], joint, -np.inf).argmax(axis=1)


def _shares_among_siblings(joint: np.ndarray, parents: np.ndarray) -> np.ndarray:
    totals = np.stack([logsumexp(joint[:, parents == parent], axis=1) for parent in range(parents.max() + 1)], axis=1)
    return np.exp(joint - totals[:, parents])
