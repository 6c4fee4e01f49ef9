"""Choosing the levels from the neighbour graph.

A partition's coherence is the share of its entropy that survives a step on the graph: 1 if no link leaves a cluster.
As k grows, coherence holds while clusters part along real gaps, and falls once they cut through groups. So each k
earns its entropy times its coherence above a penalty, and the penalty is a little under what is usual for the corpus.
Where the groups are real, unlike methods find the same ones, so a gain counts as far as they agree.
"""

from functools import partial
from itertools import chain
from math import ceil
from statistics import fmean
from typing import NamedTuple

import numpy as np

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.clustering.auto_k import AutoKSettings, KChoice
from domainclust.clustering.starts import GraphStarts, coherence_and_entropy, cut_into_cells, merged_partitions
from domainclust.errors import DomainclustError
from domainclust.threads import one_thread_each

MOST_LEVELS = 4
_LEVEL_RATIO = 2  # Tuned: levels closer than this would say much the same.
_USUAL_KS = range(5, 21)
_SHARE_OF_USUAL = 0.91  # Tuned: a lower penalty gives more clusters.
_LEAD_OVER_NOISE = 0.35  # Tuned: the penalty is at least this far from the coherence of noise to the best.
_HIGHEST_PENALTY = 0.99  # In a handful of rows even noise falls apart, and at a penalty of 1 every k would tie.
_EVERY_K_UP_TO = 10  # Limit, with the next: the steps of the ladder.
_GROWTH = 1.2
_ROWS_PER_CLUSTER = 8  # Tuned: smaller clusters fit chance.
_FEWEST_ROWS = 6
_FEWEST_ROWS_TO_HALVE = 200  # Tuned: half of a smaller corpus would lack some groups.
_COLUMNS = 128  # Limit, as are the next two.
_ROWS_COMPARED = 2000
_NOISE_ROWS = 2000
_LOSS_LIKE_NOISE = 0.85  # Tuned: a corpus that loses this share of noise's loss has no structure.


class Reading(NamedTuple):
    """One k, measured."""

    coherence: float
    entropy: float
    stability: float

    def merit(self, penalty: float) -> float:
        gain = self.entropy * (self.coherence - penalty)
        return gain * max(self.stability, 0) ** 2 if gain > 0 else gain


def choose_levels(starts: GraphStarts, settings: AutoKSettings, seed: int) -> KChoice:
    rows = len(starts.directions)
    if rows < _FEWEST_ROWS:
        raise DomainclustError(f"k=auto needs {_FEWEST_ROWS} distinct sentences, not {rows}. Set k.")
    most_for_rows = max(rows // _ROWS_PER_CLUSTER, _most_small_ks(rows))
    readings = _survey(starts, ladder(min(settings.largest, most_for_rows)), settings.subsamples, seed)
    stability = {k: reading.stability for k, reading in readings.items()}
    # Fine partitions fit chance, so the corpus and the noise are compared on coarse ones.
    best, of_noise = _best_coarse_coherence(readings), _coherence_of_noise(starts, seed)
    if not readings or 1 - best > _LOSS_LIKE_NOISE * (1 - of_noise):
        return KChoice((1,), 1, stability)
    usual = fmean([reading.coherence for k, reading in readings.items() if k in _USUAL_KS] or [0.0])
    above_noise = of_noise + _LEAD_OVER_NOISE * (best - of_noise)
    penalty = min(max(_SHARE_OF_USUAL * usual, above_noise), _HIGHEST_PENALTY)
    merit = {k: reading.merit(penalty) for k, reading in readings.items()}
    levels = spaced_levels(merit)
    return KChoice(tuple(sorted(levels)), levels[0], stability, merit)


def ladder(largest: int) -> list[int]:
    ks = list(range(2, min(largest, _EVERY_K_UP_TO) + 1))
    while ks[-1] < largest:
        ks.append(min(largest, round(ks[-1] * _GROWTH)))
    return ks


def spaced_levels(merit: dict[int, float]) -> list[int]:
    """The k with the most merit, and then the next best that stand well apart from all before them."""
    levels: list[int] = []
    for k in sorted(merit, key=lambda k: -merit[k]):
        stands_apart = all(max(k, other) >= _LEVEL_RATIO * min(k, other) for other in levels)
        is_worth_a_level = k > 2 or not levels
        if stands_apart and is_worth_a_level:
            levels.append(k)
    return levels[:MOST_LEVELS]


def _survey(starts: GraphStarts, ks: list[int], subsamples: int, seed: int) -> dict[int, Reading]:
    """For each k that the rows allow, the means over several partitions from each subsample."""
    seeds = np.random.SeedSequence(seed).generate_state(subsamples).tolist()
    views, links = [unit_rows(walk[:, :_COLUMNS]) for walk in starts.long_walks], starts.graph.links.tocoo()
    with one_thread_each() as run_all:
        by_view = [list(run_all(partial(_partitions, view, ks), seeds)) for view in views]
    draws, readings = list(chain(*by_view)), {}
    for k in (k for k in ks if all(k in draw for draw in draws)):
        measured = [coherence_and_entropy(links, parts) for draw in draws for parts in draw[k]]
        coherences, entropies = zip(*measured, strict=True)
        readings[k] = Reading(fmean(coherences), fmean(entropies), _stability([draw[k] for draw in draws]))
    return readings


def _stability(draws: list[list[np.ndarray]]) -> float:
    """How far one linkage's partition of each draw agrees with the other linkage's of the next two."""
    from sklearn.metrics import adjusted_rand_score

    compared = slice(None, None, ceil(len(draws[0][0]) / _ROWS_COMPARED))
    pairs = ((draw[0], draws[(index + step) % len(draws)][1]) for index, draw in enumerate(draws) for step in (1, 2))
    return fmean(adjusted_rand_score(one[compared], other[compared]) for one, other in pairs)


def _partitions(view: np.ndarray, ks: list[int], seed: int) -> dict[int, list[np.ndarray]]:
    rows = len(view)
    fitted = np.random.default_rng(seed).permutation(rows)[: rows // 2 if rows >= _FEWEST_ROWS_TO_HALVE else rows]
    return merged_partitions(view, cut_into_cells(view, ks[-1], seed, fitted), ks)


def _best_coarse_coherence(readings: dict[int, Reading]) -> float:
    return max((reading.coherence for k, reading in readings.items() if k <= _EVERY_K_UP_TO), default=0.0)


def _most_small_ks(rows: int) -> int:
    return min(rows // 3, _EVERY_K_UP_TO)


def _coherence_of_noise(starts: GraphStarts, seed: int) -> float:
    """Even one Gaussian cloud has some. This one has the corpus's own shape."""
    unwalked = starts.walks[0]
    cloud = np.random.default_rng(seed).normal(size=unwalked[:_NOISE_ROWS].shape) * unwalked.std(axis=0)
    return _best_coarse_coherence(_survey(GraphStarts(cloud), ladder(_most_small_ks(len(cloud))), 2, seed))
