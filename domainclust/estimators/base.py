"""What an estimator is, and what it gives."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any, ClassVar, Self

import numpy as np

from domainclust.arithmetic.eigen import eigenpairs, require_modest_width
from domainclust.estimators.sums import Moments
from domainclust.messages.nodes import Nodes
from domainclust.messages.received import Received


@dataclass(frozen=True)
class Estimate:
    mean: np.ndarray  # (d,)
    covariance: np.ndarray  # (d, d)
    span: np.ndarray | None = None  # (d, q) functions whose span holds the covariance, if that is known

    def eigenpairs(self, count: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        return eigenpairs(self.covariance, count, self.span)


@dataclass(frozen=True)
class Estimator:
    name: ClassVar[str]
    sparsifiers: ClassVar[tuple[str, ...] | None] = None  # The names of those it makes sense with; None for all.
    projection: ClassVar[str] = "received"  # Its default.
    uses_seed: ClassVar[bool] = False

    def prepare(self, nodes: Nodes) -> Self:
        """A copy that is ready for these nodes. It may ask them questions, which are counted."""
        return self

    def summarise(self, block: Received) -> Any:
        """Sums that can be added to those of other blocks."""
        return Moments.of(block)

    def finish(self, sums: Any, sparsifier: Any) -> Estimate:
        raise NotImplementedError

    def estimate(self, blocks: Iterable[Received], sparsifier: Any) -> Estimate:
        return self.finish(reduce(add, map(self.summarise, map(_not_too_wide, blocks))), sparsifier)


def _not_too_wide(block: Received) -> Received:
    require_modest_width(block.values.shape[1])
    return block
