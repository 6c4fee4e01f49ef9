"""Texts that many rows have word for word, such as "Did not answer"."""

from collections import Counter
from collections.abc import Sequence

from domainclust.corpus.words import commonest_spellings, phrase_key

_LEAST_SHARE = 0.02  # Tuned: a rarer text does not make a topic of its own.
_LEAST_ROWS = 10
_MOST_NAMED = 5


def stock_phrases(texts: Sequence[str]) -> list[tuple[str, float]]:
    """The commonest first, each as it is mostly spelled, with its share of the texts."""
    spelling_of = commonest_spellings(map(str.strip, texts), phrase_key)
    least = max(_LEAST_ROWS, _LEAST_SHARE * len(texts))
    counts = Counter(map(phrase_key, texts)).most_common(_MOST_NAMED)
    return [(spelling_of[key], count / len(texts)) for key, count in counts if count >= least]
