"""Gives each word a vector among the rows' own, so that a phrase can be compared with a cluster without the encoder."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array, diags_array

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.arithmetic.word_regression import ridge
from domainclust.threads import by_columns
from domainclust.topics.description.terms import Terms

_PENALTY = 1.0  # Tuned: a rare word gets less of its rows' meaning.
_STEPS = 12  # Limit.


@dataclass(frozen=True)
class Meanings:
    """Holds a vector for each word, such that those of a text's words add up to about the text's own."""

    terms: Terms
    of_texts: np.ndarray  # (texts, components) directions.
    of_words: np.ndarray  # (words, components). A stop word's is zero.

    @classmethod
    def fit(cls, terms: Terms, reduced: np.ndarray) -> "Meanings":
        """Fits the words' vectors to the texts' (texts, components) reduced ones, by a ridge regression."""
        of_texts, is_word = unit_rows(reduced.astype(np.float32)), (~terms.is_stop).astype(np.float32)
        holds = terms.in_text[terms.order][:, : len(is_word)] @ diags_array(is_word)
        features = csr_array(diags_array(np.maximum(holds.sum(axis=1), 1) ** -0.5) @ holds)
        return cls(
            terms, of_texts, by_columns(partial(ridge, features, penalty=_PENALTY, steps=_STEPS), of_texts[terms.order])
        )

    def of_terms(self, numbers: np.ndarray) -> np.ndarray:
        """Returns the (terms, components) directions of the terms with these numbers."""
        return unit_rows(self.of_words[self.terms.words[numbers]].sum(axis=1))

    def of_cluster(self, is_member: np.ndarray) -> np.ndarray:
        """Returns the mean direction of the texts that a mask marks."""
        return unit_rows(self.of_texts[is_member].mean(axis=0, keepdims=True, dtype=np.float64))[0]
