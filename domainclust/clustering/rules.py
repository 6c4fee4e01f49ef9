"""What a model knows of texts themselves: those that the user has placed, and keywords."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from domainclust.corpus.words import is_unspaced
from domainclust.storage.state import storable

_FLOOR, _ODDS = 0.01, 50  # Tuned: a keyword wins, unless its cluster had under 1% and another over a half.
_IN_WORD = r"[0-9a-z_\u00df-\u0dff\u1e00-\u1fff]"  # Lower-case letters and marks of the scripts that have spaces.


@storable("keyword_search")
@dataclass(frozen=True)
class KeywordSearch:
    """Whole words and phrases, in any case, and with a plural in s."""

    words: tuple[str, ...] = ()
    clusters: tuple[int, ...] = ()

    def matches(self, texts: Sequence[str], k: int) -> np.ndarray:
        """(texts, k)"""
        found = np.zeros((len(texts), k), dtype=bool)
        for row, text in enumerate(texts if self.words else ()):
            for word in self._pattern.findall(_plain(text)):
                found[row, self._clusters_of[word]] = True
        return found

    @cached_property
    def _clusters_of(self) -> dict[str, list[int]]:
        clusters = defaultdict(list)
        for word, cluster in zip(map(_plain, self.words), self.clusters, strict=True):
            for ending in ("", "s", "es") if len(word) > 2 and word[-1].isalpha() else ("",):
                clusters[word + ending].append(cluster)
        return clusters

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        longest_first = sorted(self._clusters_of, key=len, reverse=True)
        spaced = "|".join(re.escape(word) for word in longest_first if not is_unspaced(word))
        whole = [rf"(?<!{_IN_WORD})(?:{spaced})(?!{_IN_WORD}|[+#])"] * bool(spaced)  # C is neither C++ nor C#.
        return re.compile("|".join([*map(re.escape, filter(is_unspaced, longest_first)), *whole]))


@storable("text_rules")
@dataclass(frozen=True)
class TextRules:
    hashes: np.ndarray  # Of the placed texts, ascending.
    clusters: np.ndarray
    keywords: KeywordSearch = KeywordSearch()

    @classmethod
    def placing(cls, cluster_of_text: Mapping[str, int]) -> "TextRules":
        hashes, clusters = _hashes(cluster_of_text), np.array(list(cluster_of_text.values()), dtype=np.int32)
        return cls(np.sort(hashes), clusters[np.argsort(hashes)])

    def placed(self, texts: Sequence[str]) -> np.ndarray:
        """Each text's cluster, or -1."""
        if not len(self.hashes):
            return np.full(len(texts), -1)
        hashes = _hashes(texts)
        nearest = np.minimum(np.searchsorted(self.hashes, hashes), len(self.hashes) - 1)
        return np.where(self.hashes[nearest] == hashes, self.clusters[nearest], -1)

    def applied(self, posterior: np.ndarray, texts: Sequence[str]) -> np.ndarray:
        odds = np.where(self.keywords.matches(texts, posterior.shape[1]), (posterior + _FLOOR) * _ODDS, posterior)
        placed = self.placed(texts)
        odds[placed >= 0] = np.eye(posterior.shape[1])[placed[placed >= 0]]
        return odds / odds.sum(axis=1, keepdims=True)


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())


def _hashes(texts: Iterable[str]) -> np.ndarray:
    return np.frombuffer(b"".join(hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts), "<u8")
