"""Finding the best rows of a large pool without encoding it.

A student learns the ranker's scores from a sample, and names the rows that are worth encoding. It then learns from
those too, which tells it apart the rows near the top, and names some more.
"""

from collections.abc import Callable
from functools import partial
from math import ceil

import numpy as np

from domainclust.corpus.blocks import Block
from domainclust.corpus.corpus import Corpus
from domainclust.engines.base import Engine
from domainclust.student.regression import WordRegression
from domainclust.student.settings import FastSettings

_LARGE_POOL = 30_000
_SAMPLE_ROWS = 3000
_PER_ROW_WANTED = 2
_LEAST_LENGTH = 500
_MOST_WORTH_IT = 0.75  # Of the pool. Past it, little time would be saved.
_ROUNDS = (0.5, 0.5)  # Shares of the shortlist.
_MOST_TAUGHT = 30_000


def plan(rows: int, wanted: int | None, fast: FastSettings) -> tuple[int, int]:
    """The sizes of the sample and the shortlist. Where a student would not help, the sample is the whole pool."""
    is_large = fast.sample is not None or rows > _LARGE_POOL
    if wanted is None or not is_large:
        return rows, 0
    sample = fast.sample or _SAMPLE_ROWS
    length = max(_PER_ROW_WANTED * wanted, round((fast.recheck or 0) * rows), min(_LEAST_LENGTH, sample))
    return (sample, length) if sample + length <= _MOST_WORTH_IT * rows else (rows, 0)


def shortlisted_scores(
    pool: Corpus, scores: np.ndarray, length: int, score: Callable[[np.ndarray], np.ndarray], engine: Engine
) -> np.ndarray:
    """``scores`` is -inf where it is not known. Up to ``length`` more are found by ``score``, which takes places."""
    scores = scores.copy()
    for share in _ROUNDS:
        known, unknown = np.flatnonzero(scores > -np.inf), np.flatnonzero(scores == -np.inf)
        if not len(unknown):
            break
        taught = known[:: ceil(len(known) / _MOST_TAUGHT)]
        student = WordRegression.fit(list(pool.take(taught).values()), scores[taught, None])
        guesses = np.concatenate(list(engine.map_on_each_core(partial(_guesses, student), pool.blocks)))
        named = np.sort(unknown[np.argsort(-guesses[unknown], kind="stable")[: ceil(share * length)]])
        scores[named] = score(named)
    return scores


def _guesses(student: WordRegression, block: Block) -> np.ndarray:
    texts = [row[1].strip() for row in block.read() if row[1].strip()]
    return student.predict(texts)[0][:, 0] if texts else np.zeros(0, np.float32)
