"""Fitting a method for every k and seed."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from domainclust.clustering.auto_k import AutoKSettings, KChoice, choose_k, stability_curve
from domainclust.clustering.fitting import GraphSample, fit_mixture, require_enough_rows
from domainclust.clustering.levels import Levels, fit_levels
from domainclust.clustering.mixture import Mixture
from domainclust.clustering.novelty import REFERENCE_ROWS, Novelty
from domainclust.clustering.survey import choose_levels
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import GivenVectors
from domainclust.errors import DomainclustError, as_counts
from domainclust.messages.nodes import ShardedVectors
from domainclust.pipeline.method import Method
from domainclust.pipeline.model import Model
from domainclust.pipeline.predictions import own_probabilities
from domainclust.pipeline.reduction import Reduction, reduce_vectors


@dataclass(frozen=True)
class Fit:
    k: int
    seed: int
    reduction: Reduction
    mixture: Mixture
    likelihood: float
    clusters: np.ndarray
    probabilities: np.ndarray
    seconds: float  # From vectors to clusters, as if this fit had run alone.
    sample: GraphSample | None = None
    levels: Levels | None = None  # With k="auto", as is each row's cluster at each level.
    paths: np.ndarray | None = None

    def model(self, encoder: Encoder | None, fingerprint: str) -> Model:
        novelty = Novelty.fit(self.reduction.scores.sample(REFERENCE_ROWS, self.seed))
        if isinstance(encoder, GivenVectors):
            encoder, fingerprint = None, ""
        return Model(encoder, fingerprint, self.reduction.reducer, self.mixture, novelty, levels=self.levels)


@dataclass
class Sweep:
    """Iterate ``fits`` for the results. With k="auto", ``ks`` and ``choice`` are set by the first seed."""

    method: Method
    k: object
    seed_or_seeds: object
    auto_k: AutoKSettings = field(default_factory=AutoKSettings)

    def __post_init__(self) -> None:
        self.ks = [] if self.k == "auto" else as_counts("k, unless it is auto,", self.k, least=1)
        self.seeds = as_counts("Each of seeds", self.seed_or_seeds, least=0)
        self.choice: KChoice | None = None
        if self.auto_k.level is not None and self.ks:
            raise DomainclustError("auto_k.level chooses among the levels of k=auto. Leave it out, or set k=auto.")

    def check_rows(self, rows: int) -> None:
        require_enough_rows(max(self.ks, default=2), rows)

    def fits(self, vectors: ShardedVectors) -> Iterator[Fit]:
        self.check_rows(vectors.rows)
        yield from self.fits_of(partial(reduce_vectors, vectors, self.method))

    def fits_of(self, reduction_for_seed: Callable[[int], Reduction]) -> Iterator[Fit]:
        reduction = sample = None
        for seed in self.seeds:
            if reduction is None or self.method.uses_seed:
                reduction = reduction_for_seed(seed if self.method.uses_seed else 0)
                sample = self._graph_sample(reduction)
            if not self.ks:
                self.choice = self._choose(reduction, sample, seed)
                self.ks = [self.choice.k]
            for k in self.ks:
                began = time.perf_counter()
                mixture, likelihood = fit_mixture(reduction.points, k, self.method.mixture, seed, sample)
                paths, probabilities = _assign_all(reduction, mixture, Levels())
                seconds = reduction.seconds + time.perf_counter() - began
                fit = Fit(k, seed, reduction, mixture, likelihood, paths[:, 0], probabilities, seconds, sample)
                yield fit if self.auto_k.level is None else self.with_levels(fit)

    def better(self, best: Fit | None, fit: Fit) -> Fit:
        """The fit to keep: that with the first k and the best likelihood."""
        if best is None:
            return fit
        is_comparable = len(fit.mixture.weights) == len(best.mixture.weights)
        return fit if is_comparable and fit.likelihood > best.likelihood else best

    def with_levels(self, fit: Fit) -> Fit:
        """The other levels cost more than the fit, so they are built only for a fit that needs them."""
        if self.choice is None or fit.levels is not None:
            return fit
        levels = Levels()
        if fit.sample is not None:
            levels = fit_levels(fit.sample, fit.mixture, self.choice, self.method.mixture, fit.seed)
        counts = [len(weights) for weights in levels.weights(fit.mixture)]
        if self.auto_k.level is not None:
            if self.auto_k.level >= len(counts):
                found = ", ".join(f"{level} (k={count})" for level, count in enumerate(counts))
                raise DomainclustError(f"There is no level {self.auto_k.level}. Set auto_k.level to one of: {found}.")
            levels = replace(levels, chosen=self.auto_k.level)
        paths, probabilities = _assign_all(fit.reduction, fit.mixture, levels)
        clusters, k = paths[:, levels.chosen], counts[levels.chosen]
        return replace(fit, k=k, clusters=clusters, probabilities=probabilities, levels=levels, paths=paths)

    def _graph_sample(self, reduction: Reduction) -> GraphSample | None:
        if self.method.mixture.start != "graph":
            return None
        return GraphSample.of(reduction.scores, reduction.points, max([self.method.smoothing.anchors, *self.ks]))

    def _choose(self, reduction: Reduction, sample: GraphSample | None, seed: int) -> KChoice:
        if sample is not None:
            return choose_levels(sample.starts, self.auto_k, seed)
        curve = stability_curve(reduction.points, self.auto_k, self.method.mixture, seed)
        return KChoice((choose_k(curve),), choose_k(curve), curve)


def _assign_all(reduction: Reduction, mixture: Mixture, levels: Levels) -> tuple[np.ndarray, np.ndarray]:
    """Each row's cluster at each level, and its probability at the chosen one."""
    assigned = (levels.assign(mixture, block) for block in reduction.points.blocks)
    blocks = [(paths, own_probabilities(posterior, paths[:, levels.chosen])) for paths, posterior in assigned]
    paths, probabilities = map(np.concatenate, zip(*blocks, strict=True))
    return paths, probabilities
