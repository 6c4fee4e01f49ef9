"""Fitting a method for every k and seed."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from domainclust.clustering.auto_k import AutoKSettings, KChoice, choose_k, stability_curve
from domainclust.clustering.fitting import GraphSample, assign, fit_mixture, refined, require_enough_rows
from domainclust.clustering.levels import Levels, fit_levels
from domainclust.clustering.mixture import Mixture
from domainclust.clustering.novelty import REFERENCE_ROWS, Novelty
from domainclust.clustering.refinement import Refinement
from domainclust.clustering.rules import TextRules
from domainclust.clustering.survey import choose_levels, spaced_levels
from domainclust.clustering.validation import Validation
from domainclust.encoders.base import Encoder
from domainclust.encoders.precomputed import GivenVectors
from domainclust.errors import DomainclustError, as_counts
from domainclust.messages.nodes import ShardedVectors
from domainclust.pipeline.guide import Guide
from domainclust.pipeline.method import Method
from domainclust.pipeline.model import Model
from domainclust.pipeline.predictions import Predictions
from domainclust.pipeline.reduction import Reduction, reduce_vectors


@dataclass(frozen=True)
class Fit:
    k: int
    seed: int
    reduction: Reduction
    mixture: Mixture
    likelihood: float
    seconds: float  # From vectors to clusters, as if this fit had run alone.
    sample: GraphSample | None = None
    refinement: Refinement | None = None
    sample_clusters: np.ndarray | None = None
    levels: Levels | None = None  # With k="auto".
    guide: Guide | None = None
    validation: Validation | None = None

    def model(self, encoder: Encoder | None, fingerprint: str) -> Model:
        novelty = None if self.refinement else Novelty.fit(self.reduction.scores.sample(REFERENCE_ROWS, self.seed))
        if isinstance(encoder, GivenVectors):
            encoder, fingerprint = None, ""
        parts = self.reduction.reducer, self.mixture, novelty
        rules = self.guide.guidance.rules() if self.guide else None
        return Model(encoder, fingerprint, *parts, levels=self.levels, refinement=self.refinement, rules=rules)

    @cached_property
    def predictions(self) -> Predictions:
        """Of the rows that were fitted. Only a refinement marks their outliers."""
        if self.guide:
            return self._guided_predictions(self.guide)
        if self.refinement:
            return self.model(None, "").predict_all(self.reduction.scores.blocks)
        levels = self.levels or Levels()
        assigned = (levels.assign(levels.log_joints(self.mixture, block)) for block in self.reduction.points.blocks)
        return Predictions.joined([Predictions.of(*each, levels.chosen) for each in assigned])

    def _guided_predictions(self, guide: Guide) -> Predictions:
        """A labelled row keeps its own label here, even where copies of its text have another."""
        model, guidance, scores = self.model(None, ""), guide.guidance, self.reduction.scores
        predictions = model.predict_all(scores.blocks, guide.corpus.sentences())
        overruled = {index: topic for index, topic in guidance.labels.items() if predictions.clusters[index] != topic}
        for topic in set(overruled.values()):
            rows = np.array(sorted(index for index, own in overruled.items() if own == topic))
            holding = replace(model, rules=TextRules.placing({"": topic}))
            predictions.put(rows, holding.predict(scores.take(rows), texts=[""] * len(rows)))
        return predictions

    @property
    def clusters(self) -> np.ndarray:
        return self.predictions.clusters


@dataclass
class Sweep:
    """Iterate ``fits`` for the results. With k="auto", ``ks`` and ``choice`` are set by the first seed."""

    method: Method
    k: object
    seed_or_seeds: object
    auto_k: AutoKSettings = field(default_factory=AutoKSettings)
    guide: Guide | None = None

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
                fit = self._fit(reduction, sample, k, seed)
                is_only_fit = len(self.seeds) == 1
                yield self.with_levels(fit) if is_only_fit or self.auto_k.level is not None else fit

    def _fit(self, reduction: Reduction, sample: GraphSample | None, k: int, seed: int) -> Fit:
        began, settings = time.perf_counter(), self.method.mixture
        start = sample if settings.start == "graph" else None
        mixture, likelihood = fit_mixture(reduction.points, k, settings, seed, start)
        refinement = clusters = None
        if sample and settings.refine:
            mixture, refinement, clusters = refined(mixture, sample)
        elif sample:
            clusters = assign(mixture, sample.points).argmax(axis=1)
        validation = None
        if self.guide:
            assert sample is not None and clusters is not None
            mixture, refinement, clusters, validation = self.guide.steer(sample, clusters, None if self.choice else k)
        seconds = reduction.seconds + time.perf_counter() - began
        fit = Fit(len(mixture.weights), seed, reduction, mixture, likelihood, seconds, sample, refinement, clusters)
        return replace(fit, guide=self.guide, validation=validation)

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
        levels, refinement, choice, settings = Levels(), fit.refinement, self.choice, self.method.mixture
        if self.guide:
            choice = replace(choice, k=fit.k, levels=spaced_levels(fit.k, choice.merit))
            settings = replace(settings, refine=True)
        if fit.sample and fit.sample_clusters is not None and self.method.mixture.start == "graph":
            levels, finer = fit_levels(fit.sample, fit.sample_clusters, choice, settings, fit.seed)
            refinement = refinement and replace(refinement, mixtures=(*refinement.mixtures, *finer))
        counts = [len(weights) for weights in levels.weights(fit.mixture.weights)]
        if self.auto_k.level is not None:
            if self.auto_k.level >= len(counts):
                found = ", ".join(f"{level} (k={count})" for level, count in enumerate(counts))
                raise DomainclustError(f"There is no level {self.auto_k.level}. Set auto_k.level to one of: {found}.")
            levels = replace(levels, chosen=self.auto_k.level)
        return replace(fit, k=counts[levels.chosen], levels=levels, refinement=refinement)

    def _graph_sample(self, reduction: Reduction) -> GraphSample | None:
        if self.method.mixture.start != "graph" and not self.method.mixture.refine and not self.guide:
            return None
        most = max([self.method.smoothing.anchors, *self.ks])
        given = list(self.guide.guidance.labels) if self.guide else []
        return GraphSample.of(reduction.scores, reduction.points, most, given)

    def _choose(self, reduction: Reduction, sample: GraphSample | None, seed: int) -> KChoice:
        if sample and self.method.mixture.start == "graph":
            return choose_levels(sample.starts, self.auto_k, seed)
        curve = stability_curve(reduction.points, self.auto_k, self.method.mixture, seed)
        return KChoice((choose_k(curve),), choose_k(curve), curve)
