"""What a model knows of texts themselves: those that the user has placed, and keywords."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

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
    hashes: np.ndarray  # Of the placed texts, ascending. One that may go to several clusters is repeated.
    clusters: np.ndarray
    keywords: KeywordSearch = KeywordSearch()

    @classmethod
    def placing(cls, cluster_of_text: Mapping[str, int]) -> "TextRules":
        hashes, clusters = hashes_of(cluster_of_text), np.array(list(cluster_of_text.values()), dtype=np.int32)
        return cls(np.sort(hashes), clusters[np.argsort(hashes)])

    def placed(self, texts: Sequence[str]) -> np.ndarray:
        """Each text's cluster, or -1."""
        if not len(self.hashes):
            return np.full(len(texts), -1)
        hashes = hashes_of(texts)
        nearest = np.minimum(np.searchsorted(self.hashes, hashes), len(self.hashes) - 1)
        return np.where(self.hashes[nearest] == hashes, self.clusters[nearest], -1)

    def applied(self, posterior: np.ndarray, texts: Sequence[str]) -> np.ndarray:
        odds = np.where(self.keywords.matches(texts, posterior.shape[1]), (posterior + _FLOOR) * _ODDS, posterior)
        if len(self.hashes):
            first, last = (np.searchsorted(self.hashes, hashes_of(texts), side) for side in ("left", "right"))
            for row in np.flatnonzero(last > first):
                is_allowed = np.isin(np.arange(posterior.shape[1]), self.clusters[first[row] : last[row]])
                odds[row] = is_allowed * (odds[row] + 1e-300)
        return odds / odds.sum(axis=1, keepdims=True)

    def handed_on(self, heirs: Callable[[int], list[int]]) -> "TextRules":
        """With other numbers. A text or keyword of a cluster that was cut up goes with any of the pieces."""
        of = {cluster: heirs(cluster) for cluster in {*self.clusters.tolist(), *self.keywords.clusters}}
        texts, words = ([of[each] for each in own] for own in (self.clusters.tolist(), self.keywords.clusters))
        repeated = (word for word, own in zip(self.keywords.words, words, strict=True) for _ in own)
        keywords = KeywordSearch(tuple(repeated), tuple(chain(*words)))
        return TextRules(self.hashes.repeat(list(map(len, texts))), np.fromiter(chain(*texts), np.int32), keywords)

    def overruled_by(self, later: "TextRules") -> "TextRules":
        is_kept = ~np.isin(self.hashes, later.hashes)
        hashes, clusters = np.r_[self.hashes[is_kept], later.hashes], np.r_[self.clusters[is_kept], later.clusters]
        order = np.argsort(hashes, kind="stable")
        return TextRules(hashes[order], clusters[order], self.keywords)


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())


def hashes_of(texts: Iterable[str]) -> np.ndarray:
    return np.frombuffer(b"".join(hashlib.blake2b(text.encode(), digest_size=8).digest() for text in texts), "<u8")
