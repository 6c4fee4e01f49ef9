"""A message that was worded for the command is put here in the page's words, without settings and folders."""

import os
import re
from pathlib import Path

_SETTING = re.compile(
    r"\b(data|guide|encoder|fast|privacy|trends|edit)\.(?!(csv|tsv|json|txt|xls|zip))[a-z_]+|\b\w+=\S|\(\)|\b[Ss]et k\b"
)
_SENTENCE_END = re.compile(r"(?<=[.?!])\s+(?=[A-Z]|data\.|experiment=)|\n")
_ALTERNATIVE = re.compile(r",? or (?=use|set|add|give|name|with|leave)")
_ASIDE = re.compile(r" \([\w.]+=[^()]*\)")
_QUOTED = re.compile(r"""(?<!\w)('[^']*'|"[^"]*")""")
# The page's own remedy, for a message that holds one of these fragments.
_IN_PAGE = {
    "guide.several=true": "Tick “A row may have several topics”, and put a semicolon between a row's topics.",
    "trends.day_first": "Say whether the day or the month comes first.",
    "data.questions a row": "Leave the column of topics unused, or sort just one question.",
}


def in_words_of_page(message: str, folder: Path, remedy: str = "") -> str:
    """Returns a message without what only a command could act on.

    Args:
        message: As the terminal would show it.
        folder: Where the user's file lies, which the page need not name.
        remedy: It takes the place of a remedy that had to go.
    """
    first, *rest = _SENTENCE_END.split(_ASIDE.sub("", message.replace(f"{folder}{os.sep}", "")))
    kept = [_without_settings(first) or first.replace("data.questions", "several questions")]
    kept += filter(None, map(_without_settings, rest))
    if own := [words for setting, words in _IN_PAGE.items() if setting in message]:
        return " ".join([*kept, own[0]])
    return " ".join([*kept, remedy] if rest and len(kept) == 1 else kept).strip()


def _without_settings(sentence: str) -> str:
    """Returns a sentence, or its first alternative, or nothing: whichever is the longest that names no setting."""
    first_way = _ALTERNATIVE.split(sentence)[0].rstrip(".") + "."
    return next((each for each in (sentence, first_way) if not _SETTING.search(_QUOTED.sub("", each))), "")
