"""Computes ranges for shares: from a plain count, and from the model's counts together with random checks."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

LEVEL = 0.95
LEVEL_FOR_MARKS = 0.99  # A difference is marked among many, so it must outlast more of the doubt.
_PRIOR_ROWS = 0.5  # Jeffreys's value: the rarer outcome is taken to have been seen half a time.
DRAWS = 4000  # Limit.


class ShareRange(NamedTuple):
    """Holds estimated counts or shares, with the ends of their ranges."""

    middle: np.ndarray
    low: np.ndarray
    high: np.ndarray


def wilson_range(
    share: np.ndarray | float, count: np.ndarray | float, level: float = LEVEL
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the low and the high end of Wilson's interval. Without rows it is 0 to 1.

    Args:
        share: The observed share, or an array of them.
        count: The number of independent rows that it is a share of.
        level: The confidence level.
    """
    z, count = ndtri((1 + level) / 2), np.maximum(count, 1e-9)
    middle = (share * count + z**2 / 2) / (count + z**2)
    half = z * np.sqrt(share * (1 - share) * count + z**2 / 4) / (count + z**2)
    return np.clip(middle - half, 0, share), np.clip(middle + half, share, 1)


class Strata(NamedTuple):
    """For each topic, the rows form two strata: those that the model did not give it, and those that it did.

    Each array is (2, topics), in that order.
    """

    checked: np.ndarray  # The checks in the stratum.
    hits: np.ndarray  # Those of them that truly have the topic.

    @classmethod
    def of(cls, guesses: np.ndarray, truths: np.ndarray) -> "Strata":
        """Counts checks, from (checks, topics) masks of what the model and the user gave them."""
        strata = np.stack([~guesses, guesses])
        return cls(strata.sum(axis=1), (strata & truths).sum(axis=1))

    @property
    def likeliest_rates(self) -> np.ndarray:
        """Gives the topic's rate in each stratum, drawn towards that stratum's rate over all topics."""
        pooled = ((self.hits.sum(axis=1) + _PRIOR_ROWS) / (self.checked.sum(axis=1) + 2 * _PRIOR_ROWS))[:, None]
        alpha, beta = _PRIOR_ROWS / (1 - pooled) + self.hits, _PRIOR_ROWS / pooled + self.checked - self.hits
        return np.asarray(alpha / (alpha + beta))

    @property
    def rates_for_shares(self) -> np.ndarray:
        """Gives those rates, but the plain one for rows without the topic, where a prior inflates a rare topic."""
        return np.stack([self.hits[0] / np.maximum(self.checked[0], 1), self.likeliest_rates[1]])

    def drawn_rates(self, random: np.random.Generator, draws: int = DRAWS) -> np.ndarray:
        """Returns (draws, 2, topics) rates from Jeffreys's posterior.

        No topic borrows from the others here, since the one that the model misses is unlike them.
        """
        return random.beta(self.hits + _PRIOR_ROWS, self.checked - self.hits + _PRIOR_ROWS, (draws, *self.hits.shape))

    def with_blanks(self, guesses: np.ndarray) -> tuple["Strata", "Strata"]:
        """Adds rows with these (rows, topics) guesses in the two extreme ways: none has the topic, or all do."""
        blank = np.stack([~guesses, guesses]).sum(axis=1)
        return Strata(self.checked + blank, self.hits), Strata(self.checked + blank, self.hits + blank)


def drawn_counts(guessed: np.ndarray, rows: int, strata: Strata) -> np.ndarray:
    """Returns (draws, topics) numbers of the unchecked rows that may truly have each topic.

    Args:
        guessed: For each topic, how many of those rows the model gave it.
        rows: The number of unchecked rows.
        strata: The checks, which were drawn at random from the same rows.
    """
    random = np.random.default_rng(0)
    return np.asarray(random.binomial(np.stack([rows - guessed, guessed]), strata.drawn_rates(random)).sum(axis=1))


def drawn_share(hits: int, checked: int) -> np.ndarray:
    """Returns (draws, 1) values of a share, of which ``hits`` among ``checked`` random rows were seen."""
    return np.random.default_rng(1).beta(hits + _PRIOR_ROWS, checked - hits + _PRIOR_ROWS, (DRAWS, 1))


def ends_of(lowest: np.ndarray, highest: np.ndarray, level: float = LEVEL) -> tuple[np.ndarray, np.ndarray]:
    """Returns a range's low end from the first draws, and its high end from the second, along the first axis."""
    low = np.quantile(lowest, (1 - level) / 2, axis=0, method="lower")
    return low, np.quantile(highest, (1 + level) / 2, axis=0, method="higher")


def widened(shares: ShareRange, rows: int) -> ShareRange:
    """Returns the ranges widened by the further, independent error of counting in only ``rows`` random rows."""
    middle = shares.middle
    low, high = wilson_range(middle, rows)
    below, above = np.hypot(middle - shares.low, middle - low), np.hypot(shares.high - middle, high - middle)
    return ShareRange(middle, np.maximum(middle - below, 0), np.minimum(middle + above, 1))


def checks_to_halve(checks: int, unchecked: int) -> int:
    """Returns how many more checks halve the ranges. A range's squared width is proportional to 1/checks - 1/rows."""
    rows = checks + unchecked
    variance = 1 / checks - 1 / rows
    needed = 1 / (variance / 4 + 1 / rows)
    return round(needed) - checks
