"""Random checks correct the topics' shares in subsets of the rows here, such as groups or periods.

The model may read one subset better than another. So each has its own rates of mistakes, which lie around those of all
rows, and which its own checks move.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from domainclust.topics.statistics.ranges import ShareRange, Strata, ends_of
from domainclust.topics.statistics.shares import Shares, Tally

# Tuned: how many checks the rates of all rows are worth, in the stratum without the topic and in that with it.
_WEIGHT_OF_ALL_ROWS = np.array([[100.0], [20.0]])
_DRAWS = 1000  # Limit.
_MOST_NUMBERS = 2**22  # Limit: with very many subsets and topics, fewer draws are made.


@dataclass(frozen=True)
class CheckedRows:
    """This holds the checks, with where they and the other rows that the user has placed lie among all rows."""

    shares: Shares  # With its checks.
    tally: Tally  # By the fit from before the checks.
    is_known: np.ndarray  # For each row, whether the user had placed it.
    places: np.ndarray  # Each check's row, or -1 if it is not among those that are counted.

    def by(self, codes: np.ndarray, count: int) -> "CorrectedShares":
        """Corrects the shares of each of ``count`` subsets. ``codes`` has each row's, and -1 for none."""
        return CorrectedShares(self, codes, count)


@dataclass(frozen=True)
class CorrectedShares:
    """These are the topics' shares in each subset, as (subsets, topics) arrays."""

    rows: CheckedRows
    codes: np.ndarray
    count: int

    @cached_property
    def ranges(self) -> ShareRange:
        """Gives the shares with ranges that cover the model's mistakes, and chance in who is in a subset."""
        middle, (low, high) = self._middle, ends_of(*self.draws)
        bases = self.bases[1:, None]
        low, high = np.floor(low * bases) / bases, np.minimum(np.ceil(high * bases) / bases, 1)  # To whole rows.
        return ShareRange(middle[1:], np.minimum(low, middle[1:]), np.maximum(high, middle[1:]))

    @cached_property
    def draws(self) -> tuple[np.ndarray, np.ndarray]:
        """Gives (draws, subsets, topics) shares twice: as if no blank check had the topic, and as if all had."""
        checks, numbers = self.rows.shares.checks, list(self.rows.shares.names)
        assert checks is not None
        least, most = checks.strata(numbers).with_blanks(checks.blanks[:, numbers])
        lowest = self._drawn(least)
        return lowest, self._drawn(most) if checks.passed_over else lowest

    @cached_property
    def bases(self) -> np.ndarray:
        """Gives the (subsets + 1,) rows that the shares are of. The first entry is for the rows in no subset."""
        checks = self.rows.shares.checks
        assert checks is not None
        return np.asarray(
            np.maximum(self._known[1] + self._sizes[:, :, 0].sum(axis=1) * (1 - checks.is_junk.mean()), 1)
        )

    @cached_property
    def _middle(self) -> np.ndarray:
        """Gives the likeliest shares, which add up to the corrected shares of all rows."""
        shares = self.rows.shares
        assert shares.checks is not None
        alpha, beta = self._posterior(shares.checks.strata(list(shares.names)).likeliest_rates)
        unknown = (self._sizes * alpha / (alpha + beta)).sum(axis=1)
        due = np.maximum(shares.best * self.bases.sum() - self._known[0].sum(axis=0), 0)
        counts = self._known[0] + unknown * due / np.maximum(unknown.sum(axis=0), 1e-9)
        middle = counts / self.bases[:, None]
        if not shares.several:
            middle /= np.maximum(middle.sum(axis=1, keepdims=True), 1e-9)
        return np.asarray(np.minimum(middle, 1))

    def _drawn(self, of_all_rows: Strata) -> np.ndarray:
        random = np.random.default_rng(0)
        draws = int(np.clip(_MOST_NUMBERS // self._sizes.size, 200, _DRAWS))
        rates = random.beta(*self._posterior(of_all_rows.drawn_rates(random, draws)[:, None]))
        shares = np.minimum((self._known[0] + (self._sizes * rates).sum(axis=2)) / self.bases[:, None], 1)
        worth = (self.bases * self.rows.tally.weights(self.codes + 1, self.count + 1))[:, None]
        return np.asarray(random.beta(shares * worth + 0.5, (1 - shares) * worth + 0.5)[:, 1:])

    def _posterior(self, of_all_rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the beta parameters of each subset's rates, given (..., 2, topics) rates of all rows."""
        checked, hits = self._own_checks
        prior = np.clip(of_all_rows * self._relative_misses, 1e-6, 1 - 1e-6)
        return _WEIGHT_OF_ALL_ROWS * prior + hits, _WEIGHT_OF_ALL_ROWS * (1 - prior) + checked - hits

    @cached_property
    def _relative_misses(self) -> np.ndarray:
        """Gives (subsets + 1, 2, topics) factors of the rates. Where a topic is found more, it is missed more too."""
        guessed, rows = self._sizes[:, 1], self._sizes.sum(axis=1)
        usual = (guessed.sum(axis=0) + 1) / (rows.sum(axis=0) + 1)
        relative = ((guessed + 1) / (rows * usual + 1)) ** 0.5
        relative /= np.maximum((relative * self._sizes[:, 0]).sum(axis=0), 1e-9) / np.maximum(
            self._sizes[:, 0].sum(axis=0), 1e-9
        )
        return np.stack([relative, np.ones_like(relative)], axis=1)

    @cached_property
    def _own_checks(self) -> Strata:
        checks, numbers = self.rows.shares.checks, list(self.rows.shares.names)
        assert checks is not None
        codes = np.r_[self.codes, -1][self.rows.places]
        return Strata(*np.stack([checks.strata(numbers, codes == code) for code in range(-1, self.count)], axis=1))

    @cached_property
    def _known(self) -> tuple[np.ndarray, np.ndarray]:
        return self._counted(self.rows.is_known)

    @cached_property
    def _sizes(self) -> np.ndarray:
        """Gives the (subsets + 1, 2, topics) rows of each stratum that the user has not placed."""
        guessed, rows = self._counted(~self.rows.is_known)
        return np.stack([rows[:, None] - guessed, guessed], axis=1)

    def _counted(self, is_counted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        counts, rows = self.rows.tally.by(np.where(is_counted, self.codes + 1, -1), self.count + 1)
        return counts[:, list(self.rows.shares.names)], rows
