"""Splitting text into words: by Unicode's letters and marks, and by ICU's dictionaries where a script has no spaces."""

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
