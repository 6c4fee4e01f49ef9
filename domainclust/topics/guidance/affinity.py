"""Scores how well each row fits each topic's description, by its vector and by its words."""

from collections.abc import Sequence

import numpy as np

from domainclust.arithmetic.graphs import Graph
from domainclust.arithmetic.neighbours import unit_rows
from domainclust.topics.guidance.kernel import WALK_STEPS

_WORD = 1  # Tuned: in standard deviations of the cosine, what it adds to hold a topic's name or keyword.
_BEST_ROWS = 10  # Tuned, with the next two: a topic is absent if its best rows' cosine is under half of what is usual.
_OF_USUAL = 0.5
_OF_NEIGHBOURS = 0.6  # "Usual" is the median over the topics, and at least this share of the cosine between neighbours.


def affinities(
    graph: Graph, vectors: np.ndarray, described: Sequence[np.ndarray], matches: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns (rows, topics) standard scores, and a (topics,) mask of the topics that the rows seem to lack.

    A topic of which neither the vectors nor the words tell anything scores -inf.

    Args:
        graph: The rows' neighbour graph.
        vectors: The (rows, d) vectors.
        described: For each topic, the (texts, d) vectors of the texts that describe it.
        matches: A (rows, topics) mask of the rows that hold a topic's name or keywords.
    """
    rows = unit_rows(vectors)
    cosines = rows @ unit_rows(np.array([unit_rows(texts).sum(axis=0) for texts in described])).T
    scores = (cosines - cosines.mean(axis=0)) / np.maximum(cosines.std(axis=0), 1e-6) + _WORD * matches
    is_present = matches.any(axis=0) | _is_near_some_rows(graph, rows, cosines)
    smoothed = (scores + graph.walk(scores, WALK_STEPS)) / 2
    return np.where(scores.any(axis=0), smoothed, -np.inf).astype(np.float32), ~is_present


def cosine_between_neighbours(graph: Graph, rows: np.ndarray) -> float:
    """Returns the mean cosine between a row and its neighbours, for (rows, d) vectors of unit length."""
    return float(np.einsum("ij,ij->i", rows, graph.walk(rows, 1)).mean())


def _is_near_some_rows(graph: Graph, rows: np.ndarray, cosines: np.ndarray) -> np.ndarray:
    """Returns for each topic whether its best rows are near enough for it to count as present."""
    best = np.sort(graph.walk(cosines, WALK_STEPS), axis=0)[-_BEST_ROWS:].mean(axis=0)
    return np.asarray(best > _OF_USUAL * max(np.median(best), _OF_NEIGHBOURS * cosine_between_neighbours(graph, rows)))
