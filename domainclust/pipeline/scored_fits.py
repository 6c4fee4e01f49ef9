"""The pipeline starts here: ``scored_fits`` takes a corpus and a sweep to fits with their scores.

corpus → encoder → sparsifier ══ what is sent ══▶ estimator → projection → mixture → scores
         vectors.py ├─────────────────── reduction.py ────────────────────┤ fits.py   here
"""

import hashlib
import logging
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial

import numpy as np

from domainclust.arithmetic.sampling import hashes_of, steady_order
from domainclust.clustering.auto_k import WEAK_STRUCTURE
from domainclust.clustering.scoring import is_misplaced, score
from domainclust.pipeline.estimate_scores import EstimateErrors, Truth
from domainclust.pipeline.fits import Fit, Sweep
from domainclust.pipeline.reduction import reduce_vectors
from domainclust.pipeline.results import ResultRow
from domainclust.pipeline.vectors import EncodedCorpus
from domainclust.progress import progress

logger = logging.getLogger(__name__)
_FEW_TEXTS = 30


@dataclass(frozen=True)
class ScoredFit:
    """A fit is joined here with the labels that score it. No fit has seen them."""

    fit: Fit
    about: ResultRow  # With the cells that name its method, encoder and corpus.
    labels: np.ndarray  # A number for each row, and -1 where it has no label.
    truth: Truth | None = None

    @cached_property
    def result(self) -> ResultRow:
        """Gives the fit's row of results.csv."""
        fit, axes = self.fit, self.fit.reduction.axes
        errors = self.truth.errors_of(axes) if self.truth and axes else EstimateErrors()
        return replace(
            with_scores(self.about, self.labels, fit.clusters),
            k=fit.k,
            seed=fit.seed,
            bytes_per_sentence=round(fit.reduction.bytes_per_sentence, 4),
            estimate_bytes=round(fit.reduction.estimate_bytes, 4),
            seconds=round(fit.seconds, 3),
            log_likelihood=round(fit.likelihood, 6),
            components=fit.mixture.means.shape[1],
            covariance_error=errors.covariance_error,
            subspace_error=errors.subspace_error,
        )


def with_scores(row: ResultRow, labels: np.ndarray, clusters: np.ndarray) -> ResultRow:
    """Returns a result with the scores of (rows,) clusters against labels. Dropped rows count as one more cluster."""
    if not (labels >= 0).any():
        return replace(row, rows=len(labels))
    shifted = clusters - min(int(clusters.min()), 0)
    misplaced = is_misplaced(labels, shifted)[labels >= 0]
    label_digest = hashlib.sha256(labels.astype("<i4").tobytes()).hexdigest()[:16]
    scores = asdict(score(labels, shifted))
    return replace(row, rows=len(labels), label_digest=label_digest, misplaced=misplaced, **scores)


def scored_fits(encoded: EncodedCorpus, sweep: Sweep, about: ResultRow | None = None) -> Iterator[ScoredFit]:
    """Encodes a corpus, sends its vectors across the wire, clusters what arrives, and scores each fit.

    Args:
        encoded: The corpus with its encoder.
        sweep: The method, with each k and seed to fit it for.
        about: Further cells for each result, such as the corpus's name.
    """
    sweep.check_rows(len(encoded.corpus))
    corpus, vectors = encoded.corpus, encoded.vectors
    own = ResultRow(
        encoded.label, blank_rows=corpus.blank_rows, truncated=vectors.truncated, no_known_word=vectors.empty
    )
    about = sweep.described().completed_by(about or own).completed_by(own)
    truth = vectors.truth if sweep.method.estimates_covariance else None
    order = steady_order(hashes_of(corpus.sentences())) if sweep.method.is_steady else None
    fits = sweep.fits(partial(reduce_vectors, vectors, sweep.method, order=order))
    return (ScoredFit(fit, about, corpus.labels, truth) for fit in fits)


def best_of(sweep: Sweep, fits: Iterable[ScoredFit]) -> tuple[ScoredFit, list[ResultRow]]:
    """Returns the fit to keep, which has the first k and the best likelihood, and all results in the order of k."""
    results, best = [], None
    count_of_ks = max(len(sweep.ks), 1)
    for scored in progress(fits, "Fitting", len(sweep.seeds) * count_of_ks, "fit"):
        results.append(scored.result)
        if best is None or _is_better(scored.fit, best.fit):
            best = scored
    assert best is not None
    by_k = [row for first in range(count_of_ks) for row in results[first::count_of_ks]]
    return replace(best, fit=sweep.with_levels(best.fit)), by_k


def _is_better(fit: Fit, other: Fit) -> bool:
    has_same_k = len(fit.mixture.weights) == len(other.mixture.weights)
    return has_same_k and fit.likelihood > other.likelihood


def announce_choice(fit: Fit) -> None:
    """Says how far the k that k=auto chose can be trusted."""
    choice, distinct, rows = fit.choice, len(fit.reduction.reduced), len(fit.reduction.reduced.is_first)
    if choice is None:
        return
    if distinct < min(_FEW_TEXTS, rows / 2):
        remedy = "Read them as they are, or set k."
        logger.warning("Only %d of the %d rows differ, which is too few to choose k well. %s", distinct, rows, remedy)
    elif choice.k == 1:
        logger.warning("This text has no clear structure: it divides no better than noise. Set k to cut it up anyway.")
    elif choice.is_weak:
        logger.warning(WEAK_STRUCTURE)
    elif not choice.partition_score:
        curve = choice.stability
        steadiest = ", ".join(f"{k}: {curve[k]:.2f}" for k in sorted(sorted(curve, key=lambda k: -curve[k])[:8]))
        logger.info("Chose k=%d. The most stable values of k are %s.", choice.k, steadiest)
