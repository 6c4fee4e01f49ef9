"""No covariance and no PCA: the received vectors are clustered as they are."""

from dataclasses import dataclass

from domainclust.estimators.base import Estimator


@dataclass(frozen=True)
class NoEstimator(Estimator):
    name = "none"
