"""Names a cluster with the phrase of its own that comes closest to its meaning, and with more if it is mixed."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from domainclust.arithmetic.neighbours import unit_rows
from domainclust.topics.description.keywords import Profile
from domainclust.topics.description.meanings import Meanings
from domainclust.topics.description.styles import kind_of, style_names

LONGEST_NAME = 60
_MOST_PHRASES, _MOST_WORDS = 4, 3  # Tuned, with the next: more sort rows better, and read worse.
_LEAST_GAIN = 0.02  # In cosine, for a further phrase.
_TIE = 1e-4  # Of two phrases with one meaning, as "top" and "top up" have, that which covers more words wins.
_CANDIDATES = 30  # Tuned: so many words compete, and as many longer phrases.


def phrases_of(name: str) -> frozenset[str]:
    """Returns the set of a name's phrases, which is the same for names that a reader could not tell apart."""
    return frozenset(phrase.strip(" …") for phrase in name.casefold().split(",")) - {""}


def candidate_names(profile: Profile, texts: Sequence[str], meanings: Meanings) -> Iterator[str]:
    """Yields possible names for a cluster, best first.

    Args:
        profile: The cluster's terms.
        texts: All the texts that the terms were taken from.
        meanings: The vectors of those texts and of their words.
    """
    rows = profile.terms.order[profile.is_member[profile.terms.order]]
    if not (own := [texts[row] for row in rows.tolist() if texts[row]]):
        return
    titles = (_title(list(map(profile.spelling, ranks))) for ranks in _closest_phrases(profile, meanings))
    names = chain(style_names(profile, own, kind_of(profile, own, texts)), titles, map(_by_opening, own))
    yield from (name for name in names if len(name) <= LONGEST_NAME)


def _closest_phrases(profile: Profile, meanings: Meanings) -> Iterator[list[int]]:
    """Yields the ranks of a title's phrases. In case the best title is taken or too long, others follow."""
    if not len(ranks := _candidates(profile)):
        return
    numbers, target = profile.numbers[ranks], meanings.of_cluster(profile.is_member)
    vectors, words = meanings.of_terms(numbers), profile.terms.words[numbers]
    covered = profile.counts[ranks] * profile.terms.sizes[numbers]
    chosen, closeness, is_open = list[int](), -np.inf, np.ones(len(ranks), dtype=bool)
    while is_open.any() and len(chosen) < _MOST_PHRASES:
        cosines = np.where(is_open, unit_rows(vectors + vectors[chosen].sum(axis=0)) @ target, -np.inf)
        best = int((cosines + _TIE * covered / covered.max()).argmax())
        if cosines[best] < closeness + _LEAST_GAIN:
            break
        chosen, closeness = [*chosen, best], cosines[best]
        is_open &= ~np.isin(words, words[best][~profile.terms.is_stop[words[best]]]).any(axis=1)
    yield from (ranks[chosen[:count]].tolist() for count in range(len(chosen), 0, -1))
    others = [other for other in np.argsort(-(vectors @ target), kind="stable").tolist() if other not in chosen]
    yield from (ranks[[chosen[0], other]].tolist() if is_open[other] else [ranks[other]] for other in others)


def _candidates(profile: Profile) -> np.ndarray:
    """Returns the ranks of the cluster's best words, and of its best phrases."""
    sizes, is_telling = profile.terms.sizes[profile.numbers], profile.terms.is_topical[profile.numbers]
    first, second = profile.terms.words[profile.numbers, :2].T
    is_telling &= first != second  # As in "Reuters Reuters", where one line runs into the next.
    if (is_telling & (profile.scores > 0)).any():
        is_telling &= profile.scores > 0
    words = np.flatnonzero(is_telling & (sizes == 1))[:_CANDIDATES]
    return np.r_[words, np.flatnonzero(is_telling & (sizes > 1) & (sizes <= _MOST_WORDS))[:_CANDIDATES]]


def _title(phrases: list[str]) -> str:
    """Joins phrases, with a capital in front. A word such as iPhone keeps its own spelling."""
    by_letters = {"".join(filter(str.isalnum, phrase.casefold())) or phrase: phrase for phrase in reversed(phrases)}
    title = ", ".join(phrase for phrase in phrases if phrase in by_letters.values())  # "Top-up" and "top up" are one.
    return title[0].upper() + title[1:] if title.split()[0].islower() else title


def _by_opening(text: str) -> str:
    return f"Lines like “{' '.join(text.split()[:4])[:30]}”"
