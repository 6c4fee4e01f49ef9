"""A name for each cluster: a few phrases of its own, which cover its parts."""

from collections.abc import Iterator, Sequence
from itertools import chain, cycle, islice
from os.path import commonprefix
from statistics import fmean

import numpy as np

from domainclust.corpus.words import is_unspaced
from domainclust.description.keywords import Profile
from domainclust.description.phrases import Phrase, covering_phrases

LONGEST_NAME = 60
_MOST_PHRASES = 4  # Tuned, with the next two: more sort rows better, and read worse.
_LEAST_GAIN = 0.1  # Of the first phrase's.
_MOST_LEFT = 0.25  # If parts of this share have no phrase, the name says that there is more.
_LEAST_HELD = 0.15  # And so it does if under this share of the texts hold any of its phrases.
_AND_MORE, _ORDINARY = ", …", "Lines"
_SHARED_LETTERS, _LONGEST_ENDING = 4, 2
_CANDIDATES, _TEXTS_COMPARED = 30, 200  # Limit.
_TOPICAL_SHARE = 0.1  # Tuned: where no keyword is in this share of the texts, their style may be what joins them.
_LEAD_OF_STYLE = 2  # Tuned: and it is, if a function word scores this many times the best keyword.
_SHORT, _LONG = 0.7, 2  # Times the corpus's median length.


def candidate_names(
    profile: Profile, texts: Sequence[str], parts: np.ndarray, profiles: Sequence[Profile] = ()
) -> Iterator[str]:
    """Best first. ``texts`` are the corpus's. ``parts`` has, for each of this cluster's, its index in ``profiles``."""
    if not (own := _texts_of(profile, texts)):
        return
    numbers, parts, sizes = np.unique(parts, return_inverse=True, return_counts=True)
    phrases = _by_phrases(covering_phrases(profile, parts))
    best = next(phrases, [])
    from_parts = []
    if best and best[-1].left > _MOST_LEFT and profiles:
        from_parts = [_by_parts([profiles[n] for n in numbers[np.argsort(-sizes, kind="stable")]], texts)]
    kind = _kind_of(profile, own, texts)
    listed = (_joined(each, kind) for each in chain([best], phrases) if each)
    names = chain(_by_style(profile, own, kind), from_parts, listed, map(_by_opening, own))
    yield from (name for name in names if 0 < len(name) <= LONGEST_NAME)


def _texts_of(profile: Profile, texts: Sequence[str]) -> list[str]:
    return [texts[row] for row in np.flatnonzero(profile.is_member) if texts[row]]


def _by_phrases(phrases: Iterator[Phrase]) -> Iterator[list[Phrase]]:
    """If the name is taken, later phrases are tried at its end."""
    chosen: list[Phrase] = []
    for phrase in islice(phrases, _CANDIDATES):
        if any(_is_same_word(phrase.text, each.text) for each in chosen):
            continue
        is_full = len(chosen) == _MOST_PHRASES or len(_joined([*chosen, phrase])) > LONGEST_NAME
        if chosen and (is_full or (phrase.gain < _LEAST_GAIN * chosen[0].gain and chosen[-1].left <= _MOST_LEFT)):
            yield list(chosen)
            yield [*chosen[: -1 if is_full else None], phrase]
        elif not is_full:
            chosen.append(phrase)
    yield chosen


def _by_parts(parts: Sequence[Profile], texts: Sequence[str]) -> str:
    """For a cluster whose own keywords miss much of it: a phrase from each part in turn, the largest first."""
    leads: list[str] = []
    unnamed = {index: part.is_member.sum() for index, part in enumerate(parts)}
    total = sum(unnamed.values())
    for index, part in islice(cycle(enumerate(parts)), _MOST_PHRASES):
        own = _texts_of(part, texts)
        phrases = (phrase.text for phrase in covering_phrases(part, np.zeros(part.is_member.sum(), dtype=int)))
        kind = _kind_of(part, own, texts) if own else _ORDINARY
        options = (
            [kind.lower()] if kind != _ORDINARY and any(_by_style(part, own, kind)) else islice(phrases, _MOST_PHRASES)
        )
        lead = next((each for each in options if not any(_is_same_word(each, other) for other in leads)), None)
        if lead and len(", ".join([*leads, lead]) + _AND_MORE) <= LONGEST_NAME:
            leads.append(lead)
            unnamed[index] = 0
    return ", ".join(leads) + _AND_MORE * bool(leads and sum(unnamed.values()) > _MOST_LEFT * total)


def _is_same_word(one: str, other: str) -> bool:
    """As with Iraq and Iraqi, or top-up and top up, which no stemmer joins."""
    plain = ["".join(filter(str.isalnum, text.casefold())) for text in (one, other)]
    shared, longest = len(commonprefix(plain)), max(map(len, plain))
    return shared == longest or shared >= max(_SHARED_LETTERS, longest - _LONGEST_ENDING)


def _joined(phrases: list[Phrase], kind: str = _ORDINARY) -> str:
    """Phrases that few texts hold are only examples, and the name says so."""
    is_rare = phrases[-1].held < _LEAST_HELD
    listed = ", ".join(phrase.text for phrase in phrases) + _AND_MORE * (is_rare or phrases[-1].left > _MOST_LEFT)
    if not is_rare or kind == _ORDINARY:
        return listed
    return (
        name if len(name := f"{kind}: {listed}") <= LONGEST_NAME or len(phrases) == 1 else _joined(phrases[:-1], kind)
    )


def _by_opening(text: str) -> str:
    return f"Lines like “{' '.join(text.split()[:4])[:30]}”"


def _by_style(profile: Profile, own: Sequence[str], kind: str) -> Iterator[str]:
    terms, sizes = profile.terms, profile.terms.sizes[profile.numbers]
    is_topical = terms.is_topical[profile.numbers]
    # Any keyword says more than "Lines like". And without spaces, a lone character is seldom a function word.
    if (kind == _ORDINARY or is_unspaced(own[0])) and is_topical.any():
        return
    if _is_marked_by_style(profile, *(np.flatnonzero((sizes == 1) & each) for each in (is_topical, ~is_topical))):
        is_telling = (sizes > 1) & (profile.merits > 0)
        ranked = np.argsort(-profile.merits * sizes * is_telling, kind="stable")
        yield from (
            f"{kind} like “{profile.spelling(index)}”" for index in ranked[: min(_CANDIDATES, is_telling.sum())]
        )


def _is_marked_by_style(profile: Profile, keywords: np.ndarray, function_words: np.ndarray) -> bool:
    if not len(keywords):
        return True
    is_rare = profile.counts[keywords].max() < _TOPICAL_SHARE * profile.is_member.sum()
    return is_rare and profile.merits[function_words].max(initial=0) > _LEAD_OF_STYLE * profile.merits[keywords[0]]


def _kind_of(profile: Profile, own: Sequence[str], texts: Sequence[str]) -> str:
    """What sets the cluster's texts apart from most of the corpus's."""
    own, others = (each[:: len(each) // _TEXTS_COMPARED + 1] for each in (own, texts))
    for kind, is_such in {"Questions": _is_question, "Numbers": _is_full_of_digits}.items():
        if fmean(map(is_such, own)) > 0.5 >= fmean(map(is_such, others)):
            return kind
    lengths = profile.terms.lengths
    relative_length = np.median(lengths[profile.is_member]) / max(np.median(lengths), 1)
    return "Short lines" if relative_length < _SHORT else "Long texts" if relative_length > _LONG else _ORDINARY


def _is_question(text: str) -> bool:
    return text.endswith(("?", "？", "؟"))


def _is_full_of_digits(text: str) -> bool:
    return sum(map(str.isdigit, text)) > len(text) / 10
