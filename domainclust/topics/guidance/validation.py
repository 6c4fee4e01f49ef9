"""Measures how good a steered fit is, by cross-validation on the answered rows.

Those rows are seldom a fair sample: questions go to the doubtful ones. So they only calibrate the probabilities, and
the estimate of accuracy is the mean probability of the other rows.
"""

from typing import NamedTuple

import numpy as np

from domainclust.clustering.refinement import sharpened
from domainclust.threads import one_thread_each
from domainclust.topics.guidance.steering import Steering

LEAST_ANSWERS = 8  # Tuned: fewer tell nothing.
_FOLDS = 10  # Limit.
_PULL = 2  # Tuned: pulls the log of the power towards 0, so that a few answers cannot move it far.
_POWERS = np.exp(np.linspace(-2, 2, 81))


class Validation(NamedTuple):
    """Holds what cross-validation found out about a steered fit."""

    sharpness: float  # The power that calibrates the probabilities.
    guesses: np.ndarray  # For each row, its cluster when its answer was left out; -1 if it was not tested.


def cross_validate(steering: Steering, merged: np.ndarray) -> Validation:
    """Guesses the user's answers with each left out, and calibrates the probabilities by those guesses.

    With too few answers, nothing is tested and the power is 1.

    Args:
        steering: The fit.
        merged: A number for each of the fit's k clusters. Those that share one count as the same.
    """
    answered = np.flatnonzero((steering.answers >= 0) & np.logical_not(steering.is_model_answer))  # The user's alone.
    guesses = np.full(len(steering.answers), -1)
    labelled = np.bincount(steering.labels[steering.labels >= 0], minlength=steering.k)
    can_be_right = (labelled > 1) | (steering.is_described & np.logical_not(steering.is_named))
    is_telling = can_be_right[steering.answers[answered]]
    if is_telling.sum() < LEAST_ANSWERS or len(set(merged.tolist())) < 2:
        return Validation(1.0, guesses)
    posterior, tested = _left_out_posterior(steering, answered)[is_telling], answered[is_telling]
    guesses[tested] = posterior.argmax(axis=1)
    is_right = merged[guesses[tested]] == merged[steering.answers[tested]]
    return Validation(calibrating_power(posterior @ (merged[:, None] == np.unique(merged)), is_right), guesses)


def calibrating_power(posterior: np.ndarray, is_right: np.ndarray) -> float:
    """Returns the power of the probabilities that gives the leading one the least Brier score, with a pull towards 1.

    Args:
        posterior: The (rows, clusters) probabilities of rows that were left out.
        is_right: A (rows,) mask of those that were guessed right.
    """

    def loss(power: float) -> float:
        return float(((sharpened(posterior, power).max(axis=1) - is_right) ** 2).sum() + _PULL * np.log(power) ** 2)

    return float(min(_POWERS, key=loss))


def _left_out_posterior(steering: Steering, answered: np.ndarray) -> np.ndarray:
    """Returns the answered rows' probabilities, each from a fit without its fold.

    Each topic's rows are dealt out over the folds.
    """
    dealt = np.lexsort((np.random.default_rng(0).random(len(answered)), steering.answers[answered]))
    folds = [dealt[first::_FOLDS] for first in range(min(_FOLDS, len(answered)))]
    posterior = np.zeros((len(answered), steering.k))
    with one_thread_each() as run_all:
        by_fold = list(run_all(steering.guess, [answered[fold] for fold in folds]))
    posterior[np.concatenate(folds)] = np.concatenate(by_fold)
    return posterior
