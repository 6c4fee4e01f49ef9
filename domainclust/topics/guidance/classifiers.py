"""A classifier tells a transfer where rows belong. It has parts, of which a merged cluster may have several."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from domainclust.arithmetic.neighbours import SAME_ROW, Neighbours
from domainclust.clustering.mixture import Mixture
from domainclust.clustering.refinement import Refinement
from domainclust.storage.state import storable

_VOTERS = 5  # Tuned: with more, a small topic never wins a new row.
_OWN_VOTE = 2 / 3  # Over a half, so that a reference row goes where it was placed.


class Classifier(Protocol):
    """A classifier gives rows a probability for each of its parts."""

    @property
    def clusters(self) -> np.ndarray:
        """Gives the cluster of each part."""
        ...

    def probabilities(self, reduced: np.ndarray, neighbours: Callable[[], Neighbours]) -> np.ndarray:
        """Returns (rows, parts) probabilities. A row's may sum to less than 1: the rest is the chance that it stays.

        Args:
            reduced: The (rows, r) reduced vectors.
            neighbours: Finds their nearest reference rows.
        """
        ...


@storable("by_refinement")
@dataclass(frozen=True)
class ByRefinement:
    """This classifier is a steered fit: a discriminant, in which a row's neighbours have a vote."""

    clusters: np.ndarray
    refinement: Refinement

    def probabilities(self, reduced: np.ndarray, neighbours: Callable[[], Neighbours]) -> np.ndarray:
        """Returns the refinement's probabilities."""
        return self.refinement.predict(reduced, neighbours())[0][0]


@storable("by_nearest_rows")
@dataclass(frozen=True)
class ByNearestRows:
    """This classifier knows which reference rows join which cluster. Any other row follows its nearest ones."""

    clusters: np.ndarray
    part_of_row: np.ndarray  # For each reference row, or -1 if it joins none.

    def probabilities(self, reduced: np.ndarray, neighbours: Callable[[], Neighbours]) -> np.ndarray:
        """Returns each part's share of the votes of the nearest reference rows."""
        numbers, cosines = neighbours().closest(_VOTERS)
        is_itself = (cosines > SAME_ROW) & (cosines.argmax(axis=1)[:, None] == np.arange(cosines.shape[1]))
        votes = (1 - _OWN_VOTE) / numbers.shape[1] + _OWN_VOTE * is_itself
        shares = np.zeros((len(numbers), len(self.clusters) + 1))
        np.add.at(shares, (np.arange(len(numbers))[:, None], self.part_of_row[numbers]), votes)
        return np.asarray(shares[:, :-1] / votes.sum(axis=1, keepdims=True))


@storable("by_mixture")
@dataclass(frozen=True)
class ByMixture:
    """This classifier imitates another on smoothed vectors, which are what a student guesses."""

    clusters: np.ndarray
    mixture: Mixture

    def probabilities(self, reduced: np.ndarray, neighbours: Callable[[], Neighbours]) -> np.ndarray:
        """Returns the mixture's probabilities for a student's guesses, which stand in for reduced vectors."""
        return self.mixture.posterior(reduced)[0]
