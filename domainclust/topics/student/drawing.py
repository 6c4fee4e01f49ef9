"""Draws a sample in which small domains survive.

A random pool, several times the sample's size, is cut into cells of like wording. The sample is a random part of the
pool, except that a cell which would get too few rows gets more.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, diags_array

from domainclust.arithmetic.sampling import first_with_floor, hashes_of, steady_order
from domainclust.arithmetic.word_regression import Vocabulary
from domainclust.threads import one_thread_each

POOL_FACTOR = 8  # Limit.
_CELLS = (20, 150)  # Tuned, with the next: fine enough that a small domain gets a cell.
_ROWS_PER_CELL = 100
_FLOOR_OF_MEAN_CELL = 0.4  # Tuned: the least share of an even part that a cell's rows get.
_CHARACTERS = 200  # Limit, as are the next three.
_FEATURES_TAKEN_FROM = 40_000
_ROUNDS = 16
_DIMENSIONS = 32
_DAMPING = 0.5  # Tuned: or two texts that share a rare word would look like a domain.


def choose_sample(pool: Sequence[str], size: int, seed: int) -> np.ndarray:
    """Returns the ascending indices of up to ``size`` texts of the pool. Copies of a line count once."""
    random = np.random.default_rng(seed)
    first_index = {text: index for index, text in reversed(list(enumerate(pool)))}
    shuffled = np.array(list(first_index.values()))[steady_order(hashes_of(first_index), seed)]
    if len(shuffled) <= size:
        return np.sort(shuffled)
    count = int(np.clip(size // _ROWS_PER_CELL, *_CELLS))
    cells = _cells([pool[index][:_CHARACTERS] for index in shuffled], count, random)
    return first_with_floor(shuffled, cells, _FLOOR_OF_MEAN_CELL * size / count, size)


def _cells(texts: list[str], count: int, random: np.random.Generator) -> np.ndarray:
    """Cuts the texts into cells of similar wording, and returns each text's cell.

    Random numbers are averaged back and forth between texts and their features. They cancel out in a large domain, and
    stay large in a small one with a wording of its own, so k-means finds that one.
    """
    from sklearn.cluster import KMeans

    runs, words, _ = Vocabulary.of(texts[:_FEATURES_TAKEN_FROM]).kinds(texts)
    may_lack_spaces = np.array([len(text.encode()) > 2 * len(text) for text in texts], dtype=np.float32)
    rows = csr_array(words + diags_array(may_lack_spaces) @ runs)[:, :-1]
    if not rows.nnz:
        return np.zeros(len(texts), dtype=np.intp)
    of_rows, of_features = np.maximum(rows.sum(axis=1), 1e-6), rows.sum(axis=0)
    of_features += _DAMPING * np.median(of_features[of_features > 0])
    coordinates = random.standard_normal((len(texts), _DIMENSIONS), dtype=np.float32)
    for _ in range(_ROUNDS):
        coordinates = rows @ (rows.T @ coordinates / of_features[:, None]) / of_rows[:, None]
    with one_thread_each(for_sklearn=True):
        return KMeans(count, n_init=1, max_iter=10, random_state=random.integers(2**31)).fit_predict(coordinates)
