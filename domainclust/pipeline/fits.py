"""Fitting a method for every k and seed."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from domainclust.clustering.auto_k import AutoKSettings, choose_k, stability_curve
from domainclust.clustering.fitting import assign, fit_mixture, require_enough_rows
from domainclust.clustering.mixture import Mixture
from domainclust.clustering.novelty import REFERENCE_ROWS, Novelty
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import GivenVectors
from domainclust.errors import as_counts
from domainclust.messages.nodes import ShardedVectors
from domainclust.pipeline.method import Method
from domainclust.pipeline.model import Model, likeliest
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

    def model(self, encoder: Encoder | None, fingerprint: str, keywords: Sequence[Sequence[str]]) -> Model:
        novelty = Novelty.fit(self.reduction.scores.sample(REFERENCE_ROWS, self.seed))
        if isinstance(encoder, GivenVectors):
            encoder, fingerprint = None, ""
        return Model(encoder, fingerprint, self.reduction.reducer, self.mixture, novelty, tuple(map(tuple, keywords)))


@dataclass
class Sweep:
    """Iterate ``fits`` for the results. With k="auto", ``ks`` and ``curve`` are set by the first seed."""

    method: Method
    k: object
    seed_or_seeds: object
    auto_k: AutoKSettings = field(default_factory=AutoKSettings)

    def __post_init__(self) -> None:
        self.ks = [] if self.k == "auto" else as_counts("k, unless it is auto,", self.k, least=1)
        self.seeds = as_counts("Each of seeds", self.seed_or_seeds, least=0)
        self.curve: dict[int, float] = {}

    def check_rows(self, rows: int) -> None:
        require_enough_rows(max(self.ks, default=2), rows)

    def fits(self, vectors: ShardedVectors) -> Iterator[Fit]:
        self.check_rows(vectors.rows)
        reduction = None
        for seed in self.seeds:
            if reduction is None or self.method.uses_seed:
                reduction = reduce_vectors(vectors, self.method, seed if self.method.uses_seed else 0)
            if not self.ks:
                self.curve = stability_curve(reduction.points, self.auto_k, self.method.mixture, seed)
                self.ks = [choose_k(self.curve)]
            for k in self.ks:
                began = time.perf_counter()
                mixture, likelihood = fit_mixture(reduction.points, k, self.method.mixture, seed)
                verdicts = [likeliest(assign(mixture, block)) for block in reduction.points.blocks]
                clusters, probabilities = map(np.concatenate, zip(*verdicts, strict=True))
                seconds = reduction.seconds + time.perf_counter() - began
                yield Fit(k, seed, reduction, mixture, likelihood, clusters, probabilities, seconds)

    def better(self, best: Fit | None, fit: Fit) -> Fit:
        """The fit to keep: that with the first k and the best likelihood."""
        return fit if best is None or (fit.k == best.k and fit.likelihood > best.likelihood) else best
