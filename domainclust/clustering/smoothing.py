"""Averaging each sentence with its neighbours, which pulls short and vague ones towards their domain.

The graph is built on a bounded sample, the anchors. Every row, old or new, then takes the mean of its nearest
anchors' smoothed points. So time grows linearly with the corpus, and a saved model treats new text as it did old.
"""

from dataclasses import dataclass

import numpy as np

from domainclust.arithmetic.graphs import links_to_nearest
from domainclust.arithmetic.neighbours import unit_rows
from domainclust.errors import require_count
from domainclust.storage.state import storable

_ROWS_PER_STEP = 800  # Tuned: a walk must spread further in a large graph, and would cross domains in a small one.
_ROWS_PER_NEIGHBOUR = 20  # Tuned: keeps a small corpus's neighbours within their own group.


@dataclass(frozen=True)
class SmoothingSettings:
    steps: int = 0  # The most; 0 turns smoothing off.
    neighbours: int = 15
    dimensions: int = 96
    anchors: int = 12_000

    def __post_init__(self) -> None:
        require_count("smoothing.steps", self.steps, least=0)
        for name in ("neighbours", "dimensions", "anchors"):
            require_count(f"smoothing.{name}", getattr(self, name))


@storable("smoother")
@dataclass(frozen=True)
class Smoother:
    anchors: np.ndarray  # (a, r) unit scores
    points: np.ndarray  # (a, dimensions) after all steps but the last
    neighbours: int

    @classmethod
    def fit(cls, scores: np.ndarray, settings: SmoothingSettings) -> "Smoother":
        anchors = unit_rows(scores).astype(np.float32)
        neighbours = max(1, min(settings.neighbours, len(anchors) // _ROWS_PER_NEIGHBOUR))
        points, steps = anchors[:, : settings.dimensions], min(settings.steps, len(anchors) // _ROWS_PER_STEP)
        if steps > 1:
            links = links_to_nearest(anchors, anchors, neighbours)
            links = links + links.T
            degrees = links.sum(axis=1)[:, None]
            for _ in range(steps - 1):
                points = links @ points / degrees
        return cls(anchors, np.ascontiguousarray(points), neighbours)

    def transform(self, scores: np.ndarray) -> np.ndarray:
        if self.neighbours == 1:  # Too few rows for a graph.
            return unit_rows(scores[:, : self.points.shape[1]]).astype(np.float32)
        return unit_rows(
            links_to_nearest(unit_rows(scores).astype(np.float32), self.anchors, self.neighbours) @ self.points
        )
