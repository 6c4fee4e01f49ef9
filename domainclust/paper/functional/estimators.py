"""The pipeline's estimators and sparsifiers, for curves that are at hand."""

import numpy as np

from domainclust.estimators.base import Estimator
from domainclust.estimators.bspline import SplineEstimator
from domainclust.estimators.bspline_spatial import SplineSpatialEstimator
from domainclust.estimators.pairwise import PairwiseEstimator
from domainclust.estimators.random_knots import RandomKnotsEstimator
from domainclust.estimators.random_knots_spatial import RandomKnotsSpatialEstimator
from domainclust.estimators.sample import SampleEstimator
from domainclust.sparsifiers.base import Sparsifier
from domainclust.sparsifiers.bspline import SplineKnots
from domainclust.sparsifiers.random import RandomKnots
from domainclust.sparsifiers.whole import Whole

ESTIMATORS: dict[str, Estimator] = {
    estimator.name: estimator
    for estimator in (
        SampleEstimator(),
        RandomKnotsEstimator(),
        RandomKnotsSpatialEstimator(),
        SplineEstimator(),
        SplineSpatialEstimator(),
        PairwiseEstimator(),
    )
}


def sparsifier_name(estimator: str) -> str:
    return (ESTIMATORS[estimator].sparsifiers or ("none",))[0]


def natural_sparsifier(
    estimator: str, curves: np.ndarray, knots: int | str, seed: int, aic_cap: int = 10, order: int = 4
) -> Sparsifier:
    name, width = sparsifier_name(estimator), curves.shape[1]
    if name == "bspline":
        return SplineKnots(knots=knots, aic_cap=aic_cap, order=order).sized(width, seed, curves)
    if name == "random":
        return RandomKnots(knots=knots, aic_cap=aic_cap).sized(width, seed, curves)
    return Whole(width=width)
