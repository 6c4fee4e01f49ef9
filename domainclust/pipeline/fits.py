"""A sweep fits one method for every k and seed, and each fit assigns its own rows."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from domainclust.arithmetic.graphs import neighbours_of
from domainclust.arithmetic.neighbours import Neighbours
from domainclust.clustering.auto_k import AutoKSettings, KChoice, choose_k, stability_curve
from domainclust.clustering.auto_levels import choose_levels
from domainclust.clustering.fitting import GraphSample, assign, fit_mixture, refined, require_enough_rows
from domainclust.clustering.levels import Levels, fit_levels
from domainclust.clustering.mixture import Mixture, normalised
from domainclust.clustering.refinement import Refinement
from domainclust.errors import DomainclustError, as_counts
from domainclust.pipeline.method import Method
from domainclust.pipeline.reduction import Reduction
from domainclust.pipeline.results import ResultRow
from domainclust.sparsifiers.base import SET_BY_PREPARE
from domainclust.sparsifiers.whole import Whole
from domainclust.storage.fingerprints import is_users_class, source_digest
from domainclust.storage.spool import RowBlocks
from domainclust.threads import ONE_BLAS_THREAD

_LEAST_PROBABILITY = 1e-300  # Keeps a logarithm finite.


class Posteriors(NamedTuple):
    """These are a fit's probabilities for some rows, in the form that ``Levels.assign`` takes."""

    fitted: np.ndarray  # (rows, k) at the level that the mixture was fitted to.
    finer: list[np.ndarray]  # The log joints of each level below it.
    outliers: np.ndarray  # True where a row fits no cluster. Only a refinement tells.

    @classmethod
    def by_mixture(cls, mixture: Mixture, levels: Levels, smoothed: np.ndarray) -> "Posteriors":
        """Applies the mixtures to (rows, components) smoothed vectors."""
        fitted, *finer = levels.log_joints(mixture, smoothed)
        return cls(normalised(fitted)[0], finer, np.zeros(len(smoothed), dtype=bool))

    @classmethod
    def by_refinement(cls, refinement: Refinement, reduced: np.ndarray, neighbours: Neighbours) -> "Posteriors":
        """Applies the refinement to (rows, components) reduced vectors, given their nearest reference rows."""
        (fitted, *finer), outliers = refinement.predict(reduced, neighbours)
        return cls(fitted, [np.log(np.maximum(posterior, _LEAST_PROBABILITY)) for posterior in finer], outliers)


@dataclass(frozen=True)
class Fit:
    """A fit holds a method's clusters for one k and one seed."""

    k: int
    seed: int
    reduction: Reduction
    mixture: Mixture
    likelihood: float
    seconds: float  # From vectors to clusters, as if this fit had run alone.
    sample: GraphSample | None = None
    refinement: Refinement | None = None
    sample_clusters: np.ndarray | None = None
    choice: KChoice | None = None  # Only with k=auto, as are the levels.
    levels: Levels | None = None

    @cached_property
    def clusters(self) -> np.ndarray:
        """Gives each row's cluster, at the chosen level."""
        levels = self.levels or Levels()
        by_block = [levels.assign(block.fitted, block.finer)[0] for block in self._posteriors(levels)]
        return np.concatenate(by_block)[:, levels.chosen]

    @property
    def neighbours(self) -> RowBlocks | None:
        """Gives each row's nearest reference rows, packed, or None unless smoothing has found those already."""
        smoother = self.reduction.reducer.smoother
        if smoother and self.refinement and not np.array_equal(smoother.reference_rows, self.refinement.reference_rows):
            return None
        return self.reduction.neighbours

    def _posteriors(self, levels: Levels) -> Iterator[Posteriors]:
        reduced = self.reduction.reduced.blocks
        if self.refinement is None:
            return (Posteriors.by_mixture(self.mixture, levels, block) for block in self.reduction.smoothed.blocks)
        neighbours: Iterator[Neighbours]
        if packed := self.neighbours:
            neighbours = map(Neighbours.unpacked, packed)
        else:
            neighbours = (neighbours_of(block, self.refinement.reference_rows, 0) for block in reduced)
        return map(partial(Posteriors.by_refinement, self.refinement), reduced, neighbours)


@dataclass(frozen=True)
class Sweep:
    """A sweep is one method, with the values of k and the seeds to fit it for."""

    method: Method
    ks: Sequence[int]  # Empty for k=auto.
    seeds: Sequence[int]
    auto_k: AutoKSettings = field(default_factory=AutoKSettings)

    @classmethod
    def of(cls, method: Method, k: object, seeds: object, auto_k: AutoKSettings | None = None) -> "Sweep":
        """Checks the settings, and builds their sweep.

        Args:
            method: All that lies between the vectors and the clusters.
            k: A number, a list of them, or "auto".
            seeds: A seed, or a list of them.
            auto_k: How k=auto chooses.
        """
        ks = [] if k == "auto" else as_counts("k, unless it is auto,", k, least=1)
        sweep = cls(method, ks, as_counts("Each of seeds", seeds, least=0), auto_k or AutoKSettings())
        if sweep.auto_k.level is not None and ks:
            raise DomainclustError("auto_k.level chooses among the levels of k=auto. Leave it out, or set k=auto.")
        return sweep

    def described(self) -> ResultRow:
        """Returns a result with only the cells that name this method."""
        method, sparsifier = self.method, self.method.sparsifier
        stages = {name: getattr(method, name) for name in ("sparsifier", "estimator", "pca", "smoothing", "mixture")}
        if not self.ks:
            stages["auto_k"] = self.auto_k
        settings = {
            f"{name}.{key}": value for name, stage in stages.items() for key, value in settings_of(stage).items()
        }
        own = (name for name in ("sparsifier", "estimator") if is_users_class(type(stages[name])))
        settings |= {f"{name}.source": source_digest(type(stages[name])) for name in own}
        keep = settings.pop("sparsifier.keep", 1.0 if isinstance(sparsifier, Whole) else None)
        return ResultRow(
            sparsifier=sparsifier.name,
            estimator=method.estimator.name,
            projection=method.projection,
            keep=None if "sparsifier.knots" in settings else keep,  # A count of knots overrules the share.
            bits=settings.pop("sparsifier.bits"),
            settings=settings,
        )

    def check_rows(self, rows: int) -> None:
        """Refuses a corpus with too few rows for the largest k."""
        require_enough_rows(max(self.ks, default=2), rows)

    def fits(self, reduce: Callable[[int], Reduction]) -> Iterator[Fit]:
        """Yields a fit for each seed and k. With k=auto, the first seed chooses k for all.

        Args:
            reduce: Gives the reduced vectors for a seed. It is called only once if the method draws nothing.
        """
        reduction = sample = choice = None
        for seed in self.seeds:
            with self._steady_sums():
                if reduction is None or self.method.uses_seed:
                    reduction = reduce(seed if self.method.uses_seed else 0)
                    sample = self._graph_sample(reduction)
                if not self.ks and choice is None:
                    choice = self._choose(reduction, sample, seed)
            for k in [choice.k] if choice else self.ks:
                with self._steady_sums():
                    fit = replace(self._fit(reduction, sample, k, seed), choice=choice)
                needs_levels_now = len(self.seeds) == 1 or self.auto_k.level is not None
                yield self.with_levels(fit) if needs_levels_now else fit

    def with_levels(self, fit: Fit) -> Fit:
        """Adds the other levels of k=auto. They cost more than the fit, so only a fit that needs them gets them."""
        if fit.choice is None or fit.levels is not None:
            return fit
        levels, refinement, settings = Levels(), fit.refinement, self.method.mixture
        if fit.sample and fit.sample_clusters is not None and settings.start == "graph":
            with self._steady_sums():
                levels, finer = fit_levels(fit.sample, fit.sample_clusters, fit.choice, settings, fit.seed)
            if refinement:
                refinement = replace(refinement, mixtures=(*refinement.mixtures, *finer))
        counts = [len(weights) for weights in levels.weights(fit.mixture.weights)]
        if self.auto_k.level is not None:
            if self.auto_k.level >= len(counts):
                found = ", ".join(f"{level} (k={count})" for level, count in enumerate(counts))
                raise DomainclustError(f"There is no level {self.auto_k.level}. Set auto_k.level to one of: {found}.")
            levels = replace(levels, chosen=self.auto_k.level)
        return replace(fit, k=counts[levels.chosen], levels=levels, refinement=refinement)

    def _steady_sums(self) -> AbstractContextManager[Any]:
        """Keeps each product on one thread for a start from the graph, since threads change how sums are rounded."""
        return ONE_BLAS_THREAD if self.method.mixture.start == "graph" else nullcontext()

    def _fit(self, reduction: Reduction, sample: GraphSample | None, k: int, seed: int) -> Fit:
        began, settings = time.perf_counter(), self.method.mixture
        start = sample if settings.start == "graph" else None
        mixture, likelihood = fit_mixture(reduction.smoothed, k, settings, seed, start)
        refinement = clusters = None
        if sample and settings.refine:
            mixture, refinement, clusters = refined(mixture, sample)
        elif sample:
            clusters = assign(mixture, sample.smoothed).argmax(axis=1)
        seconds = reduction.seconds + time.perf_counter() - began
        reduction = reduction.in_order_of_corpus
        return Fit(len(mixture.weights), seed, reduction, mixture, likelihood, seconds, sample, refinement, clusters)

    def _graph_sample(self, reduction: Reduction) -> GraphSample | None:
        if self.method.mixture.start != "graph" and not self.method.mixture.refine:
            return None
        return reduction.graph_sample(max([self.method.smoothing.anchors, *self.ks]))

    def _choose(self, reduction: Reduction, sample: GraphSample | None, seed: int) -> KChoice:
        if sample and self.method.mixture.start == "graph":
            return choose_levels(sample.starts, self.auto_k, seed)
        curve = stability_curve(reduction.smoothed, self.auto_k, self.method.mixture, seed)
        return KChoice((choose_k(curve),), choose_k(curve), curve)


def settings_of(stage: Any) -> dict[str, Any]:
    """Returns those fields of a stage's dataclass that a user can set, and has not left at None."""
    values = {each.name: getattr(stage, each.name) for each in fields(stage) if each.init}
    return {name: value for name, value in values.items() if value is not None and name not in SET_BY_PREPARE}
