"""The plain mean and covariance of the received vectors, zeros included."""

from dataclasses import dataclass

from domainclust.estimators.base import Estimate, Estimator
from domainclust.estimators.sums import Moments
from domainclust.sparsifiers.base import Sparsifier


@dataclass(frozen=True)
class SampleEstimator(Estimator):
    name = "sample"

    def finish(self, sums: Moments, sparsifier: Sparsifier) -> Estimate:
        return Estimate(sums.mean, sums.covariance)
