"""Projections that treat every row alike."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from domainclust.arithmetic.standardiser import Standardiser
from domainclust.messages.received import Received
from domainclust.storage.state import storable


class Projection(Protocol):
    def transform(self, block: Received) -> np.ndarray: ...


@storable("linear")
@dataclass(frozen=True)
class LinearProjection:
    mean: np.ndarray  # (d,)
    components: np.ndarray  # (d, r)

    def transform(self, block: Received) -> np.ndarray:
        return (block.values - self.mean) @ self.components


@storable("unreduced")
@dataclass(frozen=True)
class Unreduced:
    columns: np.ndarray  # Those that vary. The others would only make every covariance singular.

    def transform(self, block: Received) -> np.ndarray:
        return block.values[:, self.columns]


@storable("standardised")
@dataclass(frozen=True)
class Standardised:
    standardiser: Standardiser
    then: Projection

    def transform(self, block: Received) -> np.ndarray:
        return self.then.transform(standardise(self.standardiser, block))


def standardise(standardiser: Standardiser, block: Received) -> Received:
    return Received(standardiser.transform(block.values, block.mask), block.mask)
