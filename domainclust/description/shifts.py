"""Which clusters grew or shrank by more than chance: between two texts, or over time."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, xlogy

_FALSE_ALARMS = 0.05  # The chance that any cluster is listed though nothing has changed.
_LEAST_RATIO = 1.2  # Among very many rows, any trifle is more than chance.


class Shift(NamedTuple):
    cluster: int
    before: float  # Its share of the rows.
    after: float
    since: int = 1  # The first period that counts as after.

    @property
    def is_rise(self) -> bool:
        return self.after > self.before


def shifts(counts: np.ndarray) -> list[Shift]:
    """``counts`` is (periods, clusters). Each cluster is tested for a step at each border; the clearest come first.

    The test is the likelihood ratio of a 2 x 2 table, with Bonferroni's correction.
    """
    before = counts.cumsum(axis=0)[:-1].astype(float)
    after = counts.sum(axis=0) - before
    if not before.size or not counts.any():
        return []
    rows_before, rows_after = before.sum(axis=1, keepdims=True), after.sum(axis=1, keepdims=True)
    pooled = _log_likelihood(before + after, rows_before + rows_after)
    ratios = _log_likelihood(before, rows_before) + _log_likelihood(after, rows_after) - pooled
    tests, found = len(before) * np.count_nonzero(counts.sum(axis=0)), []
    for cluster in np.argsort(-ratios.max(axis=0), kind="stable").tolist():
        border = int(ratios[:, cluster].argmax())
        if chdtrc(1, 2 * max(ratios[border, cluster], 0)) * tests < _FALSE_ALARMS:
            shares = before[border, cluster] / rows_before[border, 0], after[border, cluster] / rows_after[border, 0]
            shift = Shift(cluster, float(shares[0]), float(shares[1]), border + 1)
            if max(shares) >= _LEAST_RATIO * min(shares) and _still_holds(shift, counts):
                found.append(shift)
    return found


def _log_likelihood(hits: np.ndarray, rows: np.ndarray) -> np.ndarray:
    share = hits / np.maximum(rows, 1)
    return xlogy(hits, share) + xlogy(rows - hits, 1 - share)


def _still_holds(shift: Shift, counts: np.ndarray) -> bool:
    """A burst that is over is no rise. So the later half of the periods since the step must show it too."""
    latest = counts[(shift.since + len(counts)) // 2 :]
    share = latest[:, shift.cluster].sum() / latest.sum()
    return bool((share - shift.before) / (shift.after - shift.before) > 1 / 3)
