"""Ranks the rows by how like a topic they are, and finds the cut-off above which they join it.

A score is 0 for the median row, and 1 for the best ones.
"""

from typing import NamedTuple

import numpy as np

from domainclust.arithmetic.graphs import Graph, centroid
from domainclust.topics.guidance.kernel import WALK_STEPS, Kernel, precision_of
from domainclust.topics.guidance.question_choice import most_telling

_BEST_ROWS = 10  # Tuned: these rows set the scale, and show how the corpus words the topic.
_CUT_OFFS = np.linspace(0.45, 0.8, 8)  # Tuned: a broad topic ends near the first, and a narrow one near the last.
_CAUTION = 0.3  # Tuned: of two borders that are about as clear, the narrower is taken.
_FULL_COVER = 1 / 3  # Tuned: topics that take this share of the rows are a whole codebook, and take nearly all.
_MARGIN = 0.4  # Tuned: how far from the cut-off a ticked or rejected row is taken to lie.
_CANDIDATES_PER_ROW = 5  # Tuned: a page is chosen among so many times its rows.


class Ticks(NamedTuple):
    """These rows have been read by the user, who has said of each whether it is about the topic."""

    rows: np.ndarray = np.zeros(0, np.intp)
    is_about: np.ndarray = np.zeros(0, bool)


def likeness(graph: Graph, kernel: Kernel, affinity: np.ndarray) -> np.ndarray:
    """Returns the (rows,) scores: half by the topic's description, and half by the cosine to its best rows.

    Args:
        graph: The rows' neighbour graph.
        kernel: The rows.
        affinity: Their standard scores by the description, as from ``affinities``.
    """
    best = np.argsort(-affinity, kind="stable")[:_BEST_ROWS]
    cosines = kernel.directions @ centroid(kernel.directions[best])
    return _scaled(_scaled(affinity) + _scaled(cosines + graph.walk(cosines, WALK_STEPS)))


def natural_cut_offs(graph: Graph, scores: np.ndarray) -> np.ndarray:
    """Returns a cut-off for each column of the (rows, topics) scores of topics that are added together.

    Each is the one at which the fewest links leave the topic's rows, for their number. All are then lowered by how
    much of the corpus the topics cover, since a row between two topics of a whole codebook belongs to one of them.
    """
    degrees, inner_shares = graph.weights.sum(axis=1), []
    for cut_off in _CUT_OFFS:
        is_in = (scores > cut_off).astype(np.float32)
        inner_shares.append(((graph.weights @ is_in) * is_in).sum(axis=0) / np.maximum(degrees @ is_in, 1e-9))
    cut_offs = _CUT_OFFS[np.argmax(np.array(inner_shares) + _CAUTION * _CUT_OFFS[:, None], axis=0)]
    if scores.any(axis=0).sum() < 2:
        return cut_offs
    cover = (scores > cut_offs).any(axis=1).mean()
    return np.asarray(cut_offs * max(0, 1 - (cover / _FULL_COVER) ** 2))


def sharpened_by(ticks: Ticks, kernel: Kernel, scores: np.ndarray, cut_off: float) -> np.ndarray:
    """Corrects the (rows,) scores by a Gaussian process, which draws the rows like a ticked one to its side."""
    if not len(ticks.rows):
        return scores
    gram = kernel.between(kernel.take(ticks.rows))
    wanted = cut_off + np.where(ticks.is_about, _MARGIN, -_MARGIN)
    return np.asarray(scores + gram @ (precision_of(gram[ticks.rows]) @ (wanted - scores[ticks.rows])))


def page_near(kernel: Kernel, distances: np.ndarray, ticks: Ticks, count: int) -> np.ndarray:
    """Chooses rows near the cut-off that differ from each other, and from those that have been read.

    Args:
        kernel: The rows.
        distances: Each row's distance from the cut-off, or infinity if it must not be chosen.
        ticks: The rows that have been read.
        count: The most rows to choose.
    """
    by_distance = np.argsort(distances, kind="stable")
    candidates = by_distance[np.isfinite(distances[by_distance]) & ~np.isin(by_distance, ticks.rows)]
    candidates = candidates[: _CANDIDATES_PER_ROW * count]
    chosen = most_telling(kernel.take(candidates), np.ones(len(candidates)), kernel.take(ticks.rows), count)
    return candidates[chosen]


def _scaled(scores: np.ndarray) -> np.ndarray:
    centred = scores - np.median(scores)
    return np.asarray(centred / max(np.sort(centred)[-min(_BEST_ROWS, len(scores) // 2 + 1) :].mean(), 1e-6))
