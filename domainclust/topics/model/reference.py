"""Works with a model's reference rows, the sample that it keeps in place of its text.

Edits and steered fits are made on them.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from domainclust.arithmetic.graphs import Graph, links_to
from domainclust.arithmetic.neighbours import SAME_ROW, Neighbours, unit_rows
from domainclust.clustering.mixture import Mixture, from_partition
from domainclust.clustering.refinement import Neighbourhoods, Refinement
from domainclust.topics.guidance.claims import cells_of
from domainclust.topics.guidance.kernel import Kernel
from domainclust.topics.guidance.pins import Texts
from domainclust.topics.model.assignment import Rows
from domainclust.topics.model.clause_encoder import ClauseEncoder
from domainclust.topics.model.model import Model


@dataclass(frozen=True)
class Sample:
    """A sample holds the reference rows, followed by any labelled rows that are not among them."""

    rows: Rows
    kernel: Kernel
    neighbourhoods: Neighbourhoods  # On all columns, since what the user is after may lie in late ones.
    nearest_reference: np.ndarray  # Each row's nearest reference row. For a reference row it is the row itself.


class Reference:
    """Caches what is worked out from the reference rows, for a model and all that decisions make of it."""

    def __init__(
        self,
        model: Model,
        texts: Texts | None = None,
        neighbours: Neighbours | None = None,
        clause_encoder: ClauseEncoder | None = None,
    ) -> None:
        """Takes a model's reference rows.

        Args:
            model: The model before any further decisions.
            texts: The reference rows' texts, if a run knows them.
            neighbours: Their nearest rows among themselves, if a run knows them.
            clause_encoder: The run's.
        """
        self.model, self.rows = model, Rows(model.reference_rows, texts, neighbours, clause_encoder=clause_encoder)
        self._cells: dict[int, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self.rows.reduced)

    @property
    def smoothed(self) -> np.ndarray:
        """Returns the reference rows' smoothed vectors."""
        return self.rows.smoothed_by(self.model)

    @cached_property
    def graph(self) -> Graph:
        """Returns the reference rows' neighbour graph."""
        return Graph.of(self.model.reference_directions, self.rows.neighbours_in(self.model))

    @cached_property
    def kernel(self) -> Kernel:
        """Returns the reference rows in the forms that the kernel compares."""
        return Kernel.of(self.model.reference_directions, self.graph)

    @cached_property
    def refinement(self) -> Refinement:
        """Returns the model's refinement, or else one without mixtures."""
        if self.model.refinement:
            return self.model.refinement
        return replace(Refinement.of(self.rows.reduced, self.graph)[0], reference_rows=self.model.reference_directions)

    @cached_property
    def first_labels(self) -> np.ndarray:
        """Returns the (rows, levels) clusters by the model that this was made for."""
        return self.rows.assigned_by(self.model).labels_by_level

    def mixture_of(self, components: np.ndarray, count: int) -> Mixture:
        """Fits a mixture with a tied covariance to the reference rows' smoothed vectors.

        Args:
            components: Each reference row's component. Rows with -1 are left out.
            count: The number of components.
        """
        smoothed = self.smoothed[components >= 0].astype(np.float64)
        return from_partition(smoothed, components[components >= 0], count, True, self.smoothed.var(axis=0))

    def cells(self, clusters: int) -> np.ndarray:
        """Returns each reference row's cell, for about this many clusters."""
        if clusters not in self._cells:
            self._cells[clusters] = cells_of(self.kernel, clusters)
        return self._cells[clusters]

    def kernel_of(self, reduced: np.ndarray, neighbours: Neighbours) -> Kernel:
        """Returns any rows in the forms that the kernel compares.

        One that is no reference row takes the mean of its neighbours' walked vectors.

        Args:
            reduced: The (rows, r) reduced vectors.
            neighbours: Their nearest reference rows.
        """
        walked = unit_rows(links_to(neighbours.numbers, len(self)) @ self.kernel.walked)
        nearest, is_reference = _nearest(neighbours)
        walked[is_reference] = self.kernel.walked[nearest[is_reference]]
        return Kernel(unit_rows(reduced).astype(np.float32), walked)

    def sample_with(self, reduced: np.ndarray) -> tuple[Sample, np.ndarray]:
        """Returns a sample that also holds these (rows, r) reduced vectors, and their places in it."""
        if not len(reduced):
            return self.sample, np.zeros(0, np.intp)
        neighbours = self.model.neighbours_of(reduced)
        places, is_reference = _nearest(neighbours)
        if is_reference.all():
            return self.sample, places
        further = np.flatnonzero(~is_reference)
        reduced, neighbours = reduced[further], neighbours.take(further)
        nearest_reference = np.r_[np.arange(len(self)), places[further]]
        places[further] = len(self) + np.arange(len(further))
        tables = zip(self.rows.neighbours_in(self.model), neighbours, strict=True)
        rows = Rows(np.vstack([self.rows.reduced, reduced]), neighbours=Neighbours(*map(np.vstack, tables)))
        kernel = Kernel(*map(np.vstack, zip(self.kernel, self.kernel_of(reduced, neighbours), strict=True)))
        return Sample(rows, kernel, self._neighbourhoods(rows), nearest_reference), places

    @cached_property
    def sample(self) -> Sample:
        """Returns the reference rows as a sample."""
        return Sample(self.rows, self.kernel, self._neighbourhoods(self.rows), np.arange(len(self)))

    def _neighbourhoods(self, rows: Rows) -> Neighbourhoods:
        return self.refinement.neighbourhoods(rows.reduced, rows.neighbours_in(self.model), rows.reduced.shape[1])


def _nearest(neighbours: Neighbours) -> tuple[np.ndarray, np.ndarray]:
    """Returns each row's nearest reference row, and whether it is that row."""
    numbers, cosines = neighbours.closest(1)
    return numbers[:, 0].copy(), cosines[:, 0] > SAME_ROW
