"""Learning from a few labelled rows: a Gaussian process on the scores, and on the scores after a short walk."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from domainclust.arithmetic.graphs import Graph
from domainclust.arithmetic.neighbours import unit_rows
from domainclust.clustering.starts import GraphStarts

WALK_STEPS = 3  # Tuned: a longer walk blurs close topics.
NOISE = 0.1  # Tuned, against a kernel of at most 1: labels are seldom wrong.
MOST_ROWS = 1500  # Limit: the fit is cubic in them.


@dataclass(frozen=True)
class Kernel:
    starts: GraphStarts

    @property
    def graph(self) -> Graph:
        return self.starts.graph

    @cached_property
    def walked(self) -> np.ndarray:
        return unit_rows(self.graph.walk(self.starts.directions, WALK_STEPS)).astype(np.float32)

    def cosines(self, rows: np.ndarray | slice, others: np.ndarray, smoothing: float = 0.5) -> np.ndarray:
        """(rows, others). ``smoothing`` is the share of the walked rows."""
        own, walked = self.starts.directions, self.walked
        return (1 - smoothing) * (own[rows] @ own[others].T) + smoothing * (walked[rows] @ walked[others].T)

    def between(self, rows: np.ndarray | slice, others: np.ndarray, smoothing: float = 0.5) -> np.ndarray:
        return np.exp(self.cosines(rows, others, smoothing) - 1)


def precision_of(gram: np.ndarray) -> np.ndarray:
    """Times the labelled rows' targets, it gives their coefficients."""
    return np.linalg.inv(gram.astype(np.float64) + NOISE * np.eye(len(gram)))


def left_out_error(precision: np.ndarray, targets: np.ndarray) -> float:
    """The mean squared error of predicting each row from all the others, in closed form."""
    residuals = precision @ targets / precision.diagonal()[:, None]
    return float((residuals**2).sum(axis=1).mean())
