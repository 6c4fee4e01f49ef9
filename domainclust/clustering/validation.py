"""How good a steered fit is, by cross-validation on the labelled rows.

Those rows are seldom a fair sample: questions go to the doubtful ones. So they only calibrate the probabilities, and
the estimate is the mean probability of the other rows.
"""

from dataclasses import dataclass

import numpy as np

from domainclust.clustering.refinement import anchors_posterior, sharpened
from domainclust.clustering.steering import Steering
from domainclust.threads import one_thread_each

LEAST_ANSWERS = 8  # Tuned: fewer tell nothing.
_FOLDS = 10  # Limit.
_PULL = 2  # Tuned: of the log of the power towards 0, so that a few answers cannot move it far.
_POWERS = np.exp(np.linspace(-2, 2, 81))
_Z = 1.645  # For a range of 90%.


@dataclass(frozen=True)
class Validation:
    sharpness: float
    accuracy: float  # From 0 to 1, as are the next two.
    least: float
    most: float
    confusion: np.ndarray  # (topics, clusters) counts of the labelled rows, each as assigned without its label.


def cross_validate(steering: Steering, posterior: np.ndarray) -> Validation | None:
    """``posterior`` is the sample's, from the fit on all labels. None if there are too few."""
    hints, held = steering.hints, steering.hints.held
    labels = hints.labels[held]
    can_be_right = (np.bincount(labels, minlength=hints.topics) > 1) | hints.is_described
    if (is_telling := can_be_right[labels]).sum() < LEAST_ANSWERS or steering.k < 2:
        return None
    guessed = _left_out_posterior(steering, held)[is_telling]
    guesses, truths = guessed.argmax(axis=1), labels[is_telling]
    sharpness = calibrating_power(guessed, guesses == truths)
    is_judged = (hints.labels < 0) & (posterior.argmax(axis=1) < hints.topics)
    accuracy = float(sharpened(posterior[is_judged] if is_judged.any() else guessed, sharpness).max(axis=1).mean())
    confusion = np.zeros((hints.topics, steering.k), dtype=int)
    np.add.at(confusion, (truths, guesses), 1)
    return Validation(sharpness, accuracy, *wilson_interval(accuracy, len(truths)), confusion)


def calibrating_power(posterior: np.ndarray, is_right: np.ndarray) -> float:
    """That with the least Brier score of the leading probability."""

    def loss(power: float) -> float:
        return float(((sharpened(posterior, power).max(axis=1) - is_right) ** 2).sum() + _PULL * np.log(power) ** 2)

    return float(min(_POWERS, key=loss))


def wilson_interval(share: float, count: int) -> tuple[float, float]:
    middle = (share + _Z**2 / (2 * count)) / (1 + _Z**2 / count)
    half = _Z * np.sqrt(share * (1 - share) / count + _Z**2 / (4 * count**2)) / (1 + _Z**2 / count)
    return float(middle - half), float(middle + half)


def _left_out_posterior(steering: Steering, held: np.ndarray) -> np.ndarray:
    """Each topic's rows are dealt out over the folds."""
    dealt = np.lexsort((np.random.default_rng(0).random(len(held)), steering.hints.labels[held]))
    folds = [dealt[first::_FOLDS] for first in range(min(_FOLDS, len(held)))]

    def guess(fold: np.ndarray) -> np.ndarray:
        return anchors_posterior(steering.fit(held[fold])[0], steering.unfitted[1])[held[fold]]

    posterior = np.zeros((len(held), steering.k))
    with one_thread_each() as run_all:
        posterior[np.concatenate(folds)] = np.concatenate(list(run_all(guess, folds)))
    return posterior
