"""A sample of new text, and which of its rows a model has yet to learn from."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from domainclust.arithmetic.neighbours import nearest, unit_rows
from domainclust.clustering.rules import hashes_of
from domainclust.messages.received import Received
from domainclust.pipeline.model import Model
from domainclust.projections.balance import rows_that_count
from domainclust.projections.linear import Standardised

_SAME_TEXT = 0.999  # In cosine. An encoder in int8 does not repeat a vector exactly.


@dataclass(frozen=True)
class Batch:
    received: Received
    texts: list[str] | None  # None for vectors alone.

    def __len__(self) -> int:
        return len(self.received.values)

    @property
    def hashes(self) -> np.ndarray:
        return hashes_of(
            self.texts if self.texts is not None else (row.tobytes().hex() for row in self.received.values)
        )

    def only(self, is_kept: np.ndarray) -> "Batch":
        texts = None if self.texts is None else list(compress(self.texts, is_kept))
        return Batch(self.received.take(is_kept), texts)

    def unseen_by(self, model: Model) -> "Batch":
        """One of each text that is new to the model, with near-duplicates thinned out as in a fit."""
        hashes, projection = self.hashes, model.reducer.projection
        is_kept = np.isin(np.arange(len(self)), np.unique(hashes, return_index=True)[1])
        is_kept &= ~np.isin(hashes, model.history.hashes)
        is_kept &= ~is_kept_by(model, model.reducer.projected(self.received))
        if is_kept.any() and isinstance(projection, Standardised):
            is_kept &= rows_that_count([self.received], len(self), projection.standardiser.widths)
        return self.only(is_kept)


def is_kept_by(model: Model, scores: np.ndarray) -> np.ndarray:
    """Whether the model holds each of these rows already."""
    return nearest(unit_rows(scores), unit_rows(model.kept_scores), 1)[1][:, 0] > _SAME_TEXT
