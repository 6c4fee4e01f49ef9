"""A job's fits for every k and seed, their rows of results, and the one that is kept."""

import logging
from collections.abc import Iterable

import numpy as np

from domainclust.clustering.auto_k import AutoKSettings, KChoice
from domainclust.pipeline.building import build
from domainclust.pipeline.fits import Fit, Sweep
from domainclust.pipeline.method import Method
from domainclust.progress import progress
from domainclust.report.results import ResultRow
from domainclust.tasks.job import Job
from domainclust.tasks.scores import result_row

logger = logging.getLogger(__name__)


def sweep_of(job: Job, method: Method) -> Sweep:
    return Sweep(method, job.config["k"], job.config["seeds"], build(job.config["auto_k"], AutoKSettings))


def best_of(sweep: Sweep, fits: Iterable[Fit], encoder_label: str, labels: np.ndarray) -> tuple[Fit, list[ResultRow]]:
    """``labels`` only score the rows."""
    results, best = [], None
    for fit in progress(fits, "Fitting", len(sweep.seeds) * max(len(sweep.ks), 1), "fit"):
        results.append(result_row(encoder_label, sweep.method, fit, labels))
        best = sweep.better(best, fit)
    assert best is not None
    if len(sweep.ks) > 1:
        results = [row for k in sweep.ks for row in results if row.k == k]
    if sweep.choice:
        _announce(sweep.choice)
    return sweep.with_levels(best), results


def _announce(choice: KChoice) -> None:
    if choice.k == 1:
        logger.warning("This text has no clear structure: it divides no better than noise. Set k to cut it up anyway.")
    elif not choice.merit:
        curve = choice.stability
        steadiest = ", ".join(f"{k}: {curve[k]:.2f}" for k in sorted(sorted(curve, key=lambda k: -curve[k])[:8]))
        logger.info("Chose k=%d. The most stable values of k are %s.", choice.k, steadiest)
