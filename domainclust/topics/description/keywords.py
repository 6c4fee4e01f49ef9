"""Finds the words and phrases that set each cluster apart."""

from dataclasses import dataclass

import numpy as np

from domainclust.errors import DomainclustError, require_count
from domainclust.topics.description.terms import Terms
from domainclust.topics.description.tokens import BREAK, tokens_of

_SHARE_IN_PHRASE = 0.5  # Tuned: a word is shown as its phrase if it stands there in over this share of its texts.
_LEAST_TEXTS_OF_PHRASE = 3  # Tuned: a rarer phrase may be chance.
_LONGEST_KEYWORD = 3  # In words.
_OTHERS_ENOUGH = 50  # Tuned: from this many texts outside a cluster, their counts are taken as they are.


@dataclass(frozen=True)
class KeywordSettings:
    """These settings say how many keywords a cluster gets, and which words the user rules out."""

    count: int = 10
    stop_words: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_count("keywords.count", self.count)
        given = [self.stop_words] if isinstance(self.stop_words, str | int) else self.stop_words or ()
        if not isinstance(given, list | tuple | set | frozenset) or not all(isinstance(w, str | int) for w in given):
            raise DomainclustError("keywords.stop_words must be a list of words, such as [please,thanks].")
        object.__setattr__(self, "stop_words", tuple(map(str, given)))

    def bans(self, text: str) -> bool:
        """Tells whether a name or a keyword holds one of the stop words."""
        banned = {token for word in self.stop_words for token in tokens_of(word.lower())} - {BREAK}
        return bool(banned) and not banned.isdisjoint(tokens_of(text.lower()))


@dataclass(frozen=True)
class Profile:
    """A profile ranks one cluster's terms, best first."""

    terms: Terms
    is_member: np.ndarray
    numbers: np.ndarray
    counts: np.ndarray  # How many of the cluster's texts hold each term.
    scores: np.ndarray

    def spelling(self, index: int | np.integer) -> str:
        """Returns the term at this rank, as the cluster's texts usually write it."""
        return self.terms.spelling(self.numbers[index], self.is_member)

    def keywords(self, most: int) -> list[str]:
        """Returns up to ``most`` of the best words, each shown as a phrase if it mostly stands in one."""
        words, sizes = self.terms.words[self.numbers], self.terms.sizes[self.numbers]
        is_usable = self.terms.is_topical[self.numbers] & (self.scores > 0) & (sizes <= _LONGEST_KEYWORD)
        phrases = np.flatnonzero(is_usable & (sizes > 1) & (self.counts >= _LEAST_TEXTS_OF_PHRASE))
        found, shown = list[str](), set[int]()
        for index in np.flatnonzero(is_usable & (sizes == 1)):
            if len(found) == most:
                break
            if words[index, 0] not in shown:
                is_usual = self.counts[phrases] > _SHARE_IN_PHRASE * self.counts[index]
                homes = phrases[is_usual & (words[phrases] == words[index, 0]).any(axis=1)]
                best = max(homes, key=lambda phrase: sizes[phrase], default=index)
                found.append(self.spelling(best))
                shown.update(words[best].tolist())
        return found


def profile_of(terms: Terms, is_member: np.ndarray) -> Profile:
    """Ranks the terms of one cluster.

    A term's score is p log(p / q), with p the share of the cluster's texts that hold it, and q the others'.

    Args:
        terms: The terms of all texts.
        is_member: A (texts,) mask of the cluster's texts.
    """
    size, others = is_member.sum(), (~is_member).sum()
    numbers, counts = np.unique(terms.in_text[np.flatnonzero(is_member)].indices, return_counts=True)
    is_repeated = counts >= min(2, size // 10)
    numbers, counts = numbers[is_repeated], counts[is_repeated].astype(float)
    share = counts / max(size, 1)
    # A handful of others, as at a site with one domain, must not make every unseen term look common.
    unseen = 0.5 / max(others, min(size // 4, _OTHERS_ENOUGH), 1)
    scores = share * np.log(share / ((terms.text_counts[numbers] - counts) / others + unseen)) if others else share
    order = np.lexsort((numbers, -scores))
    return Profile(terms, is_member, numbers[order], counts[order], scores[order])
