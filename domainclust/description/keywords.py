"""The words that set each cluster apart."""

import html
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import stopwordsiso
from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS

_COUNT = 10
_WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+|[^\W\d_])")
_LEAST_SHARE_OF_LANGUAGE = 0.02


def keywords(texts: Sequence[str], clusters: np.ndarray, k: int, languages: Sequence[str] = ()) -> list[list[str]]:
    """Words rank by p log(p / q), with p the share of the cluster's sentences that hold them, and q the others'."""
    inside = [Counter[str]() for _ in range(k)]
    for text, cluster in zip(texts, clusters, strict=True):
        inside[cluster].update(set(_WORD.findall(html.unescape(text).lower().replace("’", "'"))))
    everywhere = sum(inside, Counter())
    stop_words, sizes = _stop_words(everywhere, languages), np.bincount(clusters, minlength=k)
    found = []
    for counts, size in zip(inside, sizes, strict=True):
        words = sorted(word for word, count in counts.items() if word not in stop_words and count >= min(2, size // 10))
        own = np.array([counts[word] for word in words], dtype=float)
        share = own / max(size, 1)
        elsewhere = (np.array([everywhere[word] for word in words]) - own + 0.5) / max(len(texts) - size, 1)
        merit = share if size == len(texts) else share * np.log(share / elsewhere)
        found.append([words[place] for place in np.argsort(-merit, kind="stable")[:_COUNT] if merit[place] > 0])
    return found


def _stop_words(counts: Counter[str], languages: Sequence[str]) -> set[str]:
    """Another language's list applies only if the corpus uses it: German "war" and "man" are English keywords."""
    stop_words = set(ENGLISH_STOP_WORDS)
    for code in {"de", *languages} - {"en"}:
        own = stopwordsiso.stopwords(code)
        if sum(counts[word] for word in own - ENGLISH_STOP_WORDS) > _LEAST_SHARE_OF_LANGUAGE * counts.total():
            stop_words |= own
    return stop_words
