"""A name for each cluster: a few phrases of its own, which cover its parts."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from os.path import commonprefix

import numpy as np

from domainclust.description.keywords import Profile
from domainclust.description.phrases import Phrase, covering_phrases

LONGEST_NAME = 60
_MOST_PHRASES = 4  # Tuned, with the next two: more sort rows better, and read worse.
_LEAST_GAIN = 0.1  # Of the first phrase's.
_MOST_LEFT = 0.25  # If parts of this share have no phrase, the name says that there is more.
_AND_MORE = ", …"
_SHARED_LETTERS, _LONGEST_ENDING = 4, 2
_CANDIDATES = 30  # Limit.
_TOPICAL_SHARE = 0.1  # Tuned: where no keyword is in this share of the texts, their style may be what joins them.
_LEAD_OF_STYLE = 2  # Tuned: and it is, if a function word scores this many times the best keyword.
_SHORT, _LONG = 0.7, 2  # Times the corpus's median length.


def candidate_names(profile: Profile, texts: Sequence[str], parts: np.ndarray) -> Iterator[str]:
    """Best first. ``texts`` are the corpus's, and ``parts`` has the finer cluster of each of this one's."""
    own = [text for text, is_member in zip(texts, profile.is_member, strict=True) if is_member and text]
    if own:
        names = chain(_by_style(profile, own), _by_phrases(covering_phrases(profile, parts)), map(_by_opening, own))
        yield from (name for name in names if len(name) <= LONGEST_NAME)


def _by_phrases(phrases: Iterator[Phrase]) -> Iterator[str]:
    """If the name is taken, later phrases are tried at its end."""
    chosen: list[Phrase] = []
    for phrase in islice(phrases, _CANDIDATES):
        if any(_is_same_word(phrase.text, each.text) for each in chosen):
            continue
        is_full = len(chosen) == _MOST_PHRASES or len(_joined([*chosen, phrase])) > LONGEST_NAME
        if chosen and (is_full or (phrase.gain < _LEAST_GAIN * chosen[0].gain and chosen[-1].left <= _MOST_LEFT)):
            yield _joined(chosen)
            yield _joined([*chosen[: -1 if is_full else None], phrase])
        elif not is_full:
            chosen.append(phrase)
    yield from [_joined(chosen)] if chosen else []


def _is_same_word(one: str, other: str) -> bool:
    """As with Iraq and Iraqi, or top-up and top up, which no stemmer joins."""
    plain = ["".join(filter(str.isalnum, text.casefold())) for text in (one, other)]
    return len(commonprefix(plain)) >= max(_SHARED_LETTERS, max(map(len, plain)) - _LONGEST_ENDING)


def _joined(phrases: list[Phrase]) -> str:
    return ", ".join(phrase.text for phrase in phrases) + _AND_MORE * (phrases[-1].left > _MOST_LEFT)


def _by_opening(text: str) -> str:
    return f"Lines like “{' '.join(text.split()[:4])[:30]}”"


def _by_style(profile: Profile, own: Sequence[str]) -> Iterator[str]:
    terms, sizes = profile.terms, profile.terms.sizes[profile.numbers]
    is_topical = terms.is_topical[profile.numbers]
    if _is_marked_by_style(profile, *(np.flatnonzero((sizes == 1) & kind) for kind in (is_topical, ~is_topical))):
        kind = _kind_of(own, np.median(terms.lengths[profile.is_member]) / max(np.median(terms.lengths), 1))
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


def _kind_of(texts: Sequence[str], relative_length: float) -> str:
    if np.mean([text.endswith(("?", "？", "؟")) for text in texts]) > 0.5:
        return "Questions"
    if np.mean([sum(map(str.isdigit, text)) > len(text) / 10 for text in texts]) > 0.5:
        return "Numbers"
    return "Short lines" if relative_length < _SHORT else "Long texts" if relative_length > _LONG else "Lines"
