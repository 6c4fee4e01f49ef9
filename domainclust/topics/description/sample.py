"""Holds the sentences from which clusters are described."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from domainclust.arithmetic.sampling import hashes_of, sample_rows, steady_order
from domainclust.corpus.languages import detect_language, shares_of
from domainclust.corpus.words import commonest_spellings, phrase_key
from domainclust.topics.description.keywords import KeywordSettings, Profile, profile_of
from domainclust.topics.description.masking import masked
from domainclust.topics.description.meanings import Meanings
from domainclust.topics.description.terms import Terms

SAMPLE_ROWS = 50_000  # Limit.
_DETECTED_ROWS = 2000  # Limit.
_MOST_REMEMBERED = 2000  # Limit.
# Tuned: a language that the corpus lacks is believed from this much of a cluster.
_LEAST_ROWS_OF_RARE = 3
_LEAST_SHARE_OF_RARE = 0.25
_LEAST_SHARE = 0.02  # Tuned: a rarer text does not make a topic of its own.
_LEAST_ROWS = 10
_MOST_NAMED = 5


class TextSample:
    """Works out keywords and languages from at most SAMPLE_ROWS distinct sentences.

    Its methods take a cluster as ``is_member``, a mask with an entry for each of these sentences.

    Args:
        rows: The sentences' indices in the corpus.
        texts: The sentences.
        reduced: Gives their (sentences, components) reduced vectors.
        corpus_languages: The share of each language in the corpus, by its code.
        stated_language: The code of the language that the corpus is said to be in.
        settings: The number of keywords, and the user's stop words.
    """

    def __init__(
        self,
        rows: np.ndarray,
        texts: list[str],
        reduced: Callable[[], np.ndarray],
        corpus_languages: dict[str, float],
        stated_language: str,
        settings: KeywordSettings,
    ) -> None:
        self.rows, self.texts, self._reduced, self.settings = rows, texts, reduced, settings
        self.corpus_languages, self.stated_language = corpus_languages, stated_language
        self._keywords: dict[bytes, list[str]] = {}

    def profile(self, is_member: np.ndarray) -> Profile:
        """Returns a cluster's terms, best first."""
        return profile_of(self.terms, is_member)

    def keywords(self, is_member: np.ndarray) -> list[str]:
        """Returns a cluster's keywords. They are remembered, since a decision leaves most clusters as they were."""
        members = np.packbits(is_member).tobytes()
        if members not in self._keywords:
            if len(self._keywords) == _MOST_REMEMBERED:
                del self._keywords[next(iter(self._keywords))]
            found = self.profile(is_member).keywords(self.settings.count)
            self._keywords[members] = [keyword for keyword in found if masked(keyword) == keyword]
        return list(self._keywords[members])

    def median_words(self, is_member: np.ndarray) -> int:
        """Returns the number of words in a cluster's median sentence, or 0 if it has none."""
        return int(np.median(self.terms.lengths[is_member])) if is_member.any() else 0

    def languages(self, is_member: np.ndarray) -> dict[str, float]:
        """Returns the share of each language in a cluster, by its code."""
        return self._believed([self.detected[index] for index in np.flatnonzero(is_member[self._checked]).tolist()])

    @cached_property
    def detected(self) -> list[str | None]:
        """Returns the language of each of the ``checked_rows``."""
        return [detect_language(self.texts[index]) for index in self._drawn]

    @property
    def checked_rows(self) -> list[int]:
        """Returns the indices in the corpus of the sentences whose language is detected."""
        return list(self.rows[self._checked].tolist())

    @cached_property
    def terms(self) -> Terms:
        """Returns the words and phrases of all the sentences."""
        return Terms(self.texts, self.corpus_languages, [self.stated_language], self.settings.stop_words)

    @cached_property
    def meanings(self) -> Meanings:
        """Returns the vectors of the sentences and of their words."""
        return Meanings.fit(self.terms, self._reduced())

    @cached_property
    def _checked(self) -> np.ndarray:
        is_of_older_run = len(self.detected) > _DETECTED_ROWS  # Those drew more rows, by their places.
        return sample_rows(len(self.rows), len(self.detected)) if is_of_older_run else self._drawn

    @cached_property
    def _drawn(self) -> np.ndarray:
        return np.sort(steady_order(hashes_of(self.texts))[:_DETECTED_ROWS])

    def _believed(self, codes: list[str | None]) -> dict[str, float]:
        """Returns the shares of the detected languages that can be believed.

        Fragments are often misread, so a language that is rare in the corpus must be much of the cluster.
        """
        counts = Counter(codes)
        least = max(_LEAST_ROWS_OF_RARE, _LEAST_SHARE_OF_RARE * len(codes))
        return shares_of(code for code in codes if code in self.corpus_languages or counts[code] >= least)


def stock_phrases(texts: Sequence[str]) -> list[tuple[str, float]]:
    """Returns the texts that are repeated often, commonest first, each in its usual spelling and with its share."""
    spelling_of = commonest_spellings(map(str.strip, texts), phrase_key)
    least = max(_LEAST_ROWS, _LEAST_SHARE * len(texts))
    counts = Counter(map(phrase_key, texts)).most_common(_MOST_NAMED)
    return [(spelling_of[key], count / len(texts)) for key, count in counts if count >= least]
