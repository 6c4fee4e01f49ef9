"""Indexes which texts hold which words and phrases, once for every level's keywords and names.

A word's forms count as one, by their Snowball stem. A term is a run of up to four words.
"""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import count, product

import numpy as np
import Stemmer
from scipy.sparse import csr_array

from domainclust.arithmetic.sampling import hashes_of, steady_order
from domainclust.topics.description.stop_words import stop_words
from domainclust.topics.description.tokens import BREAK, phrase_of, tokens_of

LONGEST = 4
_CHARACTERS_IN_ALL = 10_000_000  # Limit: of many long documents, only the openings are read.
_LEAST_CHARACTERS = 1000
_SPELLINGS_COMPARED = 200  # Limit.
_PARTICLES = ("up", "out", "off", "down", "back")  # As in "top up". Other function words end no phrase.
_BEFORE_IN = ("log", "sign", "check", "opt")


class Terms:
    """Numbers the terms of some texts, and records where each occurs."""

    def __init__(
        self, texts: Sequence[str], languages: Collection[str], possible: Sequence[str], unwanted: Sequence[str]
    ) -> None:
        """Builds the index.

        Args:
            texts: The texts.
            languages: The codes of the languages that were found in them, which give the stemmers and stop words.
            possible: The codes of further languages, whose stop words apply only if the texts use them.
            unwanted: The user's own stop words.
        """
        number_of_form: dict[str, int] = defaultdict(count(1).__next__, {BREAK: 0})
        most = max(_LEAST_CHARACTERS, _CHARACTERS_IN_ALL // max(len(texts), 1))
        # Terms are numbered as they come, and their numbers settle ties, so the corpus's order must not count.
        # ``order`` lists the texts in one that is the same however they were sorted.
        self.order = order = steady_order(hashes_of(texts))
        by_text = [[*map(number_of_form.__getitem__, tokens_of(texts[row][:most])), 0] for row in order.tolist()]
        self._forms = list(number_of_form)
        self._form_at = np.array([number for own in by_text for number in own] + [0] * LONGEST, dtype=np.int32)
        self._text_at = np.repeat(order.astype(np.int32), [len(own) for own in by_text])
        self.lengths = np.array([len(own) - own.count(0) for own in by_text])[np.argsort(order)]
        word_at = self._fold(languages, possible, unwanted)[self._form_at]
        self._collect(word_at, len(texts))

    def spelling(self, term: int, is_member: np.ndarray) -> str:
        """Returns a term as a cluster's texts usually write it.

        Capitals do not count at the start of a sentence, or among other words in capitals.

        Args:
            term: The term's number.
            is_member: A (texts,) mask of the cluster's texts.
        """
        indices = self._indices[self._starts[term] : self._starts[term + 1]]
        indices = indices[is_member[self._text_at[indices]]][:_SPELLINGS_COMPARED]
        written = [
            phrase_of([self._forms[form] for form in self._form_at[at : at + self.sizes[term]]]) for at in indices
        ]
        commonest = Counter(each.lower() for each in written).most_common(1)[0][0]
        votes = Counter[str]()
        for each, index in zip(written, indices, strict=True):
            if each.lower() == commonest:
                beside = (self._forms[self._form_at[at]] for at in (index - 1, index + self.sizes[term]))
                is_shouted = each.isupper() and any(len(form) > 1 and form.isupper() for form in beside)
                is_forced_capital = is_shouted or (self._form_at[index - 1] == 0 and each[0].isupper())
                votes[each] += 1 if is_forced_capital else _SPELLINGS_COMPARED
        return votes.most_common(1)[0][0]

    def numbers_of(self, stems: Collection[str]) -> list[int]:
        """Returns the numbers of the words with these stems, among those that occur."""
        return [number for stem in stems for key in product([stem], (True, False)) if (number := self._words.get(key))]

    def _ends_in_particle(self) -> np.ndarray:
        first, second = self.words[:, 0], self.words[:, 1]
        takes_in = np.isin(first, self.numbers_of(_BEFORE_IN)) & np.isin(second, self.numbers_of(["in"]))
        return (self.sizes == 2) & (takes_in | np.isin(second, self.numbers_of(_PARTICLES)))

    def _fold(self, languages: Collection[str], possible: Sequence[str], unwanted: Sequence[str]) -> np.ndarray:
        """Returns the number of each written form's word.

        Word 0 is a break, as are the user's stop words, so that no phrase holds one either.
        """
        lowered, counts = [form.lower() for form in self._forms], Counter[str]()
        for form, occurrences in zip(lowered[1:], np.bincount(self._form_at)[1:].tolist(), strict=True):
            counts[form] += occurrences
        stops = stop_words(counts, languages, possible)
        stem = _Stems(languages)
        banned = {stem(token.lower()) for word in unwanted for token in tokens_of(word)} | {BREAK}
        keys = [(form, True) if form in stops else (stem(form), False) for form in lowered]
        number_of_key: dict[tuple[str, bool], int] = defaultdict(count(1).__next__)
        words = np.array([0 if key[0] in banned else number_of_key[key] for key in keys], dtype=np.int64)
        self._words = dict(number_of_key)
        self.is_stop = np.array([True, *(is_stop for _, is_stop in number_of_key)])
        return words

    def _collect(self, word_at: np.ndarray, texts: int) -> None:
        """Finds the terms. Every word is the term of its own number, and a longer run is a term if it occurs twice."""
        indices = np.flatnonzero(word_at)
        terms, total = word_at[indices], len(self.is_stop)
        all_indices, all_terms = [indices], [terms]
        words = [np.pad(np.arange(total)[:, None], ((0, 0), (0, LONGEST - 1)))]
        for size in range(2, LONGEST + 1):
            goes_on = word_at[indices + size - 1] > 0
            keys = terms[goes_on] * len(self.is_stop) + word_at[indices[goes_on] + size - 1]
            _, first, runs, counts = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
            indices, is_repeated = indices[goes_on], counts > 1
            own_words = word_at[indices[first[is_repeated], None] + np.arange(size)]
            words.append(np.pad(own_words, ((0, 0), (0, LONGEST - size))))
            indices = indices[is_repeated[runs]]
            terms = total + (np.cumsum(is_repeated) - 1)[runs[is_repeated[runs]]]
            total += len(own_words)
            all_indices.append(indices)
            all_terms.append(terms)
        indices, terms = np.concatenate(all_indices), np.concatenate(all_terms)
        self.words = np.concatenate(words)  # (terms, LONGEST), filled up with 0.
        self.sizes = np.count_nonzero(self.words, axis=1)
        last = self.words[np.arange(total), self.sizes - 1]
        self.is_topical = ~self.is_stop[self.words[:, 0]] & (~self.is_stop[last] | self._ends_in_particle())
        self._indices = indices[np.argsort(terms, kind="stable")]
        self._starts = np.r_[0, np.cumsum(np.bincount(terms, minlength=total))]
        self.in_text = csr_array((np.ones(len(terms), np.float32), (self._text_at[indices], terms)), (texts, total))
        self.in_text.data[:] = 1
        self.text_counts = np.bincount(self.in_text.indices, minlength=total)  # For each term, the texts that hold it.


class _Stems:
    """Stems words. In a mix of languages, the first stemmer that changes a word decides."""

    def __init__(self, languages: Collection[str]) -> None:
        self._stemmers = []
        for code in languages or ("en",):
            with contextlib.suppress(KeyError):
                self._stemmers.append(Stemmer.Stemmer(code))

    def __call__(self, word: str) -> str:
        return next((str(stem) for each in self._stemmers if (stem := each.stemWord(word)) != word), word)
