"""Keeps one group of near-duplicates, such as a template, or one view from deciding the components.

A view is one of several vectors that stand side by side in a row, such as those of two encoders or two layers.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from domainclust.arithmetic.neighbours import euclidean_distances, squared_distances_within
from domainclust.arithmetic.sampling import sample_rows, take_rows
from domainclust.arithmetic.standardiser import Standardiser
from domainclust.messages.received import Received

_SAMPLE_ROWS = 2000  # Limit.
_RADIUS = 0.3  # Tuned: near-duplicates lie within this share of the distance between far rows.
_MARGIN = 1.4  # Tuned, with the next: few rows lie just outside near-duplicates, and many around the core of a topic.
_LEAST_SHARE_INSIDE = 0.8
_FAR_QUANTILE = 0.99  # Tuned: high, so that far rows are unlike even where a template is most of the corpus.
_KEPT_ROWS = 25  # Tuned, with the next: enough of a group to make one cluster, and too few for two.
_KEPT_SHARE = 0.05
_SHARE_OF_LAST_VIEW = 0.7  # Tuned: more loses domains that differ in style, and less loses topics within one style.


@dataclass(frozen=True)
class CountedBlocks:
    """Iterates over blocks without masks, leaving out the rows for which ``counted`` is false."""

    blocks: Iterable[Received]
    counted: np.ndarray

    def __iter__(self) -> Iterator[Received]:
        start = 0
        for block in self.blocks:
            kept = self.counted[start : start + len(block.values)]
            start += len(kept)
            if kept.any():
                yield block if kept.all() else Received(block.values[kept])


def rows_that_count(blocks: Iterable[Received], rows: int, widths: tuple[int, ...]) -> np.ndarray:
    """Returns a (rows,) mask that is false for most rows of each group of near-duplicates.

    Enough rows of each group are left to make a cluster.

    Args:
        blocks: The received rows. They are read several times.
        rows: The number of rows in all blocks.
        widths: The number of columns of each view.
    """
    counted = np.ones(rows, dtype=bool)
    if next(iter(blocks)).mask is not None:  # Rows that sent different coordinates cannot be compared yet.
        return counted
    sample = take_rows((block.values for block in blocks), sample_rows(rows, _SAMPLE_ROWS))
    scale = _equal_spread(sample, widths)
    centres, radius = _near_duplicates(sample * scale)
    if not len(centres):
        return counted
    group_of_row = np.concatenate([_group_of(block.values * scale, centres, radius) for block in blocks])
    # Where all rows are near-duplicates, their groups are simply the clusters.
    if np.mean(group_of_row < 0) <= 1 - _FAR_QUANTILE:
        return counted
    for group in range(len(centres)):
        members = np.flatnonzero(group_of_row == group)
        counted[members] = False
        counted[members[sample_rows(len(members), _most_kept(rows - len(members)))]] = True
    return counted


def weigh_views(standardiser: Standardiser) -> Standardiser:
    """Returns the standardiser with most of the weight on the last view, which holds the topic.

    The other views hold wording and style, which would take over at an equal weight.
    """
    others = len(standardiser.widths) - 1
    shares = [(1 - _SHARE_OF_LAST_VIEW) / others] * others + [_SHARE_OF_LAST_VIEW] if others else []
    return replace(standardiser, weights=tuple(len(shares) * share for share in shares))


def _equal_spread(sample: np.ndarray, widths: tuple[int, ...]) -> np.ndarray:
    """Returns a factor for each column that gives every view the same total variance."""
    spreads = np.sqrt([part.sum() for part in np.split(sample.var(axis=0), np.cumsum(widths)[:-1])])
    return np.repeat(1 / np.where(spreads > 0, spreads, 1), widths)


def _most_kept(other_rows: int) -> int:
    return max(_KEPT_ROWS, int(_KEPT_SHARE * other_rows))


def _near_duplicates(sample: np.ndarray) -> tuple[np.ndarray, float]:
    """Returns the centres of the balls that hold too many rows, and their radius."""
    centred = (sample - sample.mean(axis=0)).astype(np.float32)
    distances = np.sqrt(squared_distances_within(centred))
    radius = _RADIUS * float(np.quantile(distances, _FAR_QUANTILE))
    near, free, centres = distances < radius, np.ones(len(sample), dtype=bool), []
    while free.any():
        middle = int(np.argmax(near[:, free].sum(axis=1) * free))
        members = near[middle] & free
        if members.sum() <= _most_kept(len(sample) - members.sum()):
            break
        around = (distances[middle] < _MARGIN * radius) & free
        if members.sum() >= _LEAST_SHARE_INSIDE * around.sum():
            centres.append(sample[members].mean(axis=0))
        free &= ~around
    return np.array(centres), radius


def _group_of(values: np.ndarray, centres: np.ndarray, radius: float) -> np.ndarray:
    """Returns each row's nearest centre, or -1 if none is within the radius."""
    distances = euclidean_distances(values, centres)
    return np.where(distances.min(axis=1) < radius, distances.argmin(axis=1), -1)
