"""Splitting text into words: by Unicode's letters and marks, and by ICU's dictionaries where a script has no spaces."""

from collections import Counter
from collections.abc import Callable, Iterable

import regex

LETTERS = r"[\p{L}\p{M}\p{N}_\u200c\u200d]"
UNSPACED = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]")
_MARK = regex.compile(r"[\p{M}\u200c\u200d]")
_WORD = regex.compile(rf"{LETTERS}+(?:['’]{LETTERS}+)*")


def is_unspaced(text: str) -> bool:
    return not text.isascii() and UNSPACED.search(text) is not None


def needs_unicode_rules(text: str) -> bool:
    """Whether Python's ``\\w+`` would cut its words apart, or run them together."""
    return is_unspaced(text) or _MARK.search(text) is not None


def by_dictionary(runs: list[str]) -> list[str]:
    from icu4py.breakers import WordBreaker

    return [word for run in runs for word in (WordBreaker(run, "und") if is_unspaced(run) else (run,))]


def words_of(text: str) -> list[str]:
    return by_dictionary(_WORD.findall(text))


def phrase_key(text: str) -> str:
    """The same for texts that differ only in case, spaces or the punctuation at their ends."""
    plain = " ".join(text.casefold().split())
    return plain.strip(" .,;:!?…。！？") or plain


def commonest_spellings(texts: Iterable[str], key_of: Callable[[str], str]) -> dict[str, str]:
    """For each key, the text with that key which occurs most. Of two that occur as often, the first."""
    spellings: dict[str, str] = {}
    for text, _ in Counter(texts).most_common():
        spellings.setdefault(key_of(text), text)
    return spellings
