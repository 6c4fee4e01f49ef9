"""The names of months, in the language that a column uses."""

from collections import Counter
from collections.abc import Collection
from functools import cache

Months = dict[str, int]
Words = tuple[str, ...]
_SHORTEST = 3  # A shorter name may be another language's "of".


def months_of(phrases: Collection[Words]) -> dict[Words, int]:
    """The month among each cell's words, by the languages that read most cells. Where those disagree, there is none."""
    english = _read(phrases, _names_in("en") | {"sept": 9})
    if len(english) == len(phrases):
        return english
    from babel.localedata import locale_identifiers

    readings = [_read(phrases, _names_in(code)) for code in locale_identifiers() if "_" not in code]
    most = max(map(len, readings))
    if len(english) >= most:
        return english
    first, *others = (reading for reading in readings if len(reading) == most)
    return {words: month for words, month in first.items() if all(each.get(words, month) == month for each in others)}


def _read(phrases: Collection[Words], months: Months) -> dict[Words, int]:
    """The last name counts, since a weekday comes first and may look like a month."""
    return {words: months[word] for words in phrases for word in words if word in months}


@cache
def _names_in(language: str) -> Months:
    from babel import Locale

    contexts = Locale(language).months
    names = (contexts[context][width] for context in ("format", "stand-alone") for width in ("wide", "abbreviated"))
    written = {name.casefold().replace("’", " ").rstrip("."): month for own in names for month, name in own.items()}
    months = {name.split()[-1]: month for name, month in written.items() if len(name) >= _SHORTEST}
    # Programs cut a name to three letters, whatever the language's own habit.
    cut = Counter(opening for opening, _ in {(name[:3], month) for name, month in months.items()})
    return {name[:3]: month for name, month in months.items() if cut[name[:3]] == 1} | months
