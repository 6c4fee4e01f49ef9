"""The sentences from which clusters are described."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from domainclust.arithmetic.sampling import sample_rows
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.languages import detect_language, shares_of
from domainclust.description.keywords import KeywordSettings, Profile, profiles
from domainclust.description.terms import Terms

SAMPLE_ROWS = 50_000  # Limit.
_DETECTED_ROWS = 5000  # Limit.
_LEAST_ROWS_OF_RARE = (
    3  # Tuned, with the next: a language that the corpus lacks is believed from this much of a cluster.
)
_LEAST_SHARE_OF_RARE = 0.25


@dataclass(frozen=True)
class TextSample:
    rows: np.ndarray
    texts: list[str]
    corpus_languages: dict[str, float]
    stated_language: str
    settings: KeywordSettings

    @classmethod
    def of(
        cls, corpus: Corpus, is_first: np.ndarray, languages: dict[str, float], stated: str, settings: KeywordSettings
    ) -> "TextSample":
        rows = sample_rows(len(corpus), SAMPLE_ROWS)
        rows = rows[is_first[rows]]
        return cls(rows, list(corpus.take(rows.tolist()).values()), languages, stated, settings)

    def profiles(self, clusters: np.ndarray, k: int) -> list[Profile]:
        """Here and below, ``clusters`` has an entry for each sentence of the corpus."""
        return list(profiles(self._terms, clusters[self.rows], k))

    def median_words(self, clusters: np.ndarray, k: int) -> list[int]:
        lengths = self._terms.lengths
        return [int(np.median(lengths[own])) if (own := clusters[self.rows] == n).any() else 0 for n in range(k)]

    def languages(self, clusters: np.ndarray, k: int) -> list[dict[str, float]]:
        codes: list[list[str | None]] = [[] for _ in range(k)]
        for row, code in self.detected.items():
            if clusters[row] >= 0:
                codes[clusters[row]].append(code)
        return [self._believed(own) for own in codes]

    @cached_property
    def detected(self) -> dict[int, str | None]:
        indices = sample_rows(len(self.rows), _DETECTED_ROWS)
        return {int(self.rows[index]): detect_language(self.texts[index]) for index in indices}

    @cached_property
    def _terms(self) -> Terms:
        return Terms(self.texts, self.corpus_languages, [self.stated_language], self.settings.stop_words)

    def _believed(self, codes: list[str | None]) -> dict[str, float]:
        """Fragments are often misread, so a language that is rare in the corpus must be much of the cluster."""
        counts = Counter(codes)
        least = max(_LEAST_ROWS_OF_RARE, _LEAST_SHARE_OF_RARE * len(codes))
        return shares_of(code for code in codes if code in self.corpus_languages or counts[code] >= least)
