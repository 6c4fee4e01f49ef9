"""A name for each cluster: the phrase of its own that holds the most of its keywords' merit."""

from collections.abc import Iterator, Sequence

import numpy as np

from domainclust.description.keywords import Profile

_SUPPORT_POWER = 0.1  # Tuned: a phrase counts for less, the fewer of its best word's texts hold it.
_COST_OF_WORD = 0.9  # Tuned: keeps names short.
_CANDIDATES = 30  # Limit.
_TOPICAL_SHARE = 0.1  # Tuned: where no keyword is in this share of the texts, their style may be what joins them.
_LEAD_OF_STYLE = 2  # Tuned: and it is, if a function word scores this many times the best keyword.
_SHORT, _LONG = 0.7, 2  # Times the corpus's median length.


def cluster_names(found: Sequence[Profile], texts: Sequence[str]) -> list[str]:
    """No two are alike. Larger clusters choose first."""
    names, taken = [""] * len(found), set[object]()
    for number in sorted(range(len(found)), key=lambda number: -found[number].is_member.sum()):
        fresh = ((key, name) for key, name in _candidates(found[number], texts) if key not in taken)
        key, names[number] = next(fresh, (number, f"Cluster {number}"))
        taken.add(key)
    return names


def _candidates(profile: Profile, texts: Sequence[str]) -> Iterator[tuple[object, str]]:
    """Names, best first, each with a key that is the same for the same words in another form or order."""
    terms, size = profile.terms, profile.is_member.sum()
    words, sizes, is_topical = (each[profile.numbers] for each in (terms.words, terms.sizes, terms.is_topical))
    keywords, function_words = (np.flatnonzero((sizes == 1) & kind) for kind in (is_topical, ~is_topical))
    if size and _is_marked_by_style(profile, keywords, function_words):
        own = [text for text, is_member in zip(texts, profile.is_member, strict=True) if is_member]
        kind = _kind_of(own, np.median(terms.lengths[profile.is_member]) / max(np.median(terms.lengths), 1))
        is_telling = (sizes > 1) & (profile.merits > 0)
        for index in np.argsort(-profile.merits * sizes * is_telling, kind="stable")[
            : min(_CANDIDATES, is_telling.sum())
        ]:
            yield (kind, profile.numbers[index]), f"{kind} like “{profile.spelling(index)}”"
    merit_of_word, count_of_word = np.zeros((2, len(terms.is_stop)))
    merit_of_word[words[keywords, 0]] = np.maximum(profile.merits[keywords], 1e-9)
    count_of_word[words[keywords, 0]] = profile.counts[keywords]
    merits = merit_of_word[words]
    support = profile.counts / np.maximum(count_of_word[words[np.arange(len(words)), merits.argmax(axis=1)]], 1)
    repeats_word = ((np.diff(np.sort(words), axis=1) == 0) & (np.sort(words)[:, 1:] > 0)).any(axis=1)
    scores = merits.sum(axis=1) * support**_SUPPORT_POWER * _COST_OF_WORD**sizes * (is_topical & ~repeats_word)
    for index in np.argsort(-scores, kind="stable")[: min(_CANDIDATES, np.count_nonzero(scores))]:
        yield frozenset(words[index][~terms.is_stop[words[index]]].tolist()), profile.spelling(index)
    for text in (text for text, is_member in zip(texts, profile.is_member, strict=True) if is_member and text):
        opening = " ".join(text.split()[:4])[:30]
        yield opening, f"Lines like “{opening}”"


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
