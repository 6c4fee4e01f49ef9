"""From a fit to its row of results.csv."""

from dataclasses import asdict

import numpy as np

from domainclust.clustering.scoring import score
from domainclust.pipeline.fits import Fit
from domainclust.pipeline.method import Method
from domainclust.report.results import ResultRow


def result_row(encoder_label: str, method: Method, fit: Fit, labels: np.ndarray) -> ResultRow:
    return ResultRow(
        encoder=encoder_label,
        sparsifier=method.sparsifier.name,
        estimator=method.estimator.name,
        projection=method.projection,
        k=fit.k,
        seed=fit.seed,
        bytes_per_sentence=round(fit.reduction.bytes_per_sentence, 4),
        seconds=round(fit.seconds, 3),
        log_likelihood=round(fit.likelihood, 6),
        components=fit.mixture.means.shape[1],
        **asdict(score(labels, fit.clusters)),
    )
