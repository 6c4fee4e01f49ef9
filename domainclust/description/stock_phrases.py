"""Texts that many rows have word for word, such as "Did not answer"."""

from collections import Counter
from collections.abc import Sequence

_LEAST_SHARE = 0.02  # Tuned: a rarer text does not make a topic of its own.
_LEAST_ROWS = 10
_MOST_NAMED = 5


def phrase_key(text: str) -> str:
    """The same for texts that differ only in case, spaces or the punctuation at their ends."""
    plain = " ".join(text.casefold().split())
    return plain.strip(" .,;:!?…。！？") or plain


def stock_phrases(texts: Sequence[str]) -> list[tuple[str, float]]:
    """The commonest first, each as it is mostly spelled, with its share of the texts."""
    spellings = Counter(text.strip() for text in texts)
    spelling_of = {phrase_key(text): text for text, _ in reversed(spellings.most_common())}
    least = max(_LEAST_ROWS, _LEAST_SHARE * len(texts))
    counts = Counter(map(phrase_key, texts)).most_common(_MOST_NAMED)
    return [(spelling_of[key], count / len(texts)) for key, count in counts if count >= least]
