"""The student: it guesses the point that the full model would give a text, and the model's own mixtures do the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from domainclust.clustering.fitting import leading_columns
from domainclust.clustering.mixture import Mixture
from domainclust.storage.state import storable
from domainclust.student.regression import WordRegression

_USUAL_NOVELTY = 0.985  # The same quantile as for the full model's outliers.
_TEMPERATURES = (1, 1.5, 2, 3, 4, 6, 8, 12)


@storable("student")
@dataclass(frozen=True)
class Student:
    regression: WordRegression
    truths: np.ndarray  # The points of rows that it was not taught, and its guesses at them.
    guesses: np.ndarray
    most_novelty: float
    sample: int  # The settings of its run, which serve later runs as defaults.
    recheck: float

    @classmethod
    def teach(
        cls, texts: Sequence[str], points: np.ndarray, is_held_back: np.ndarray, sample: int, recheck: float
    ) -> "Student":
        taught, held = list(compress(texts, ~is_held_back)), list(compress(texts, is_held_back))
        regression = WordRegression.fit(taught, points[~is_held_back])
        guesses, novelties = regression.predict(held)
        truths, most_novelty = points[is_held_back].astype(np.float32), np.quantile(novelties, _USUAL_NOVELTY)
        return cls(regression, truths, guesses, float(most_novelty), sample, recheck)

    def guess(self, texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """The points, and which texts are outliers: those with more unseen words than is usual."""
        points, novelties = self.regression.predict(texts)
        return points, novelties > self.most_novelty

    def widened(self, mixture: Mixture) -> Mixture:
        """As unsure as the student: its errors are added to each covariance, and it is tempered to fit its hits."""
        truths, guesses = (leading_columns(points, mixture.means.shape[1]) for points in (self.truths, self.guesses))
        errors, right = truths - guesses, mixture.log_joint(truths).argmax(axis=1)
        wider = replace(mixture, covariances=mixture.covariances + errors.T @ errors / len(errors))
        joint = wider.log_joint(guesses)
        joint -= joint.max(axis=1, keepdims=True)

        def surprise(temperature: float) -> float:
            totals = np.exp(joint / temperature).sum(axis=1)
            return float(np.mean(np.log(totals) - joint[np.arange(len(right)), right] / temperature))

        temperature = min(_TEMPERATURES, key=surprise)
        weights = wider.weights ** (1 / temperature)
        return Mixture(weights / weights.sum(), wider.means, wider.covariances * temperature)
