"""Defines the interface of a projection, and the projections that treat every row alike."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from domainclust.arithmetic.standardiser import Standardiser
from domainclust.messages.received import Received
from domainclust.storage.state import storable
from domainclust.threads import by_rows


class Projection(Protocol):
    """A projection maps received rows to the scores that are clustered."""

    def transform(self, block: Received) -> np.ndarray:
        """Returns the (rows, r) scores of a block."""
        ...


@storable("linear")
@dataclass(frozen=True)
class LinearProjection:
    """This projection centres each row and multiplies it by the principal components."""

    mean: np.ndarray  # (d,)
    components: np.ndarray  # (d, r)
    fills_gaps: bool = False  # Whether what was not sent counts as the mean, and not as zero.

    def transform(self, block: Received) -> np.ndarray:
        """Returns the (rows, r) principal component scores of a block."""

        def scores_of(rows: slice) -> np.ndarray:
            centred = block.values[rows] - self.mean
            if self.fills_gaps and block.mask is not None:
                centred *= block.mask[rows]
            return np.asarray(centred @ self.components)

        return by_rows(scores_of, block.values.shape)


@storable("unreduced")
@dataclass(frozen=True)
class Unreduced:
    """This projection keeps the received values as they are, apart from constant columns."""

    columns: np.ndarray  # The columns that vary. The others would only make every covariance singular.

    def transform(self, block: Received) -> np.ndarray:
        """Returns the block's values in the columns that vary."""
        return block.values[:, self.columns]


@storable("standardised")
@dataclass(frozen=True)
class Standardised:
    """This projection standardises the columns, and then applies another projection."""

    standardiser: Standardiser
    then: Projection

    def transform(self, block: Received) -> np.ndarray:
        """Returns the scores of the standardised block."""
        return self.then.transform(standardise(self.standardiser, block))


def standardise(standardiser: Standardiser, block: Received) -> Received:
    """Returns the block with its values standardised, and its mask unchanged."""
    return Received(standardiser.transform(block.values, block.mask), block.mask)
