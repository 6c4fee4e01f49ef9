"""A cell of labels is read here, in the forms that other tools export. What is plainly no name is refused."""

import ast
import json
import re
from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from domainclust.errors import DomainclustError
from domainclust.topics.description.naming import name_key

_LONGEST_NAME = 200
_MOST_DEPTH = 8
# Where a record of a label has its names: in a tracker's export, and in those of Label Studio and its like.
_KEYS_OF_NAMES = ("name", "choices", "taxonomy", "labels", "label", "result", "value", "accept")
_FLAGS = ({"0", "1"}, {"true", "false"})
_QUOTES_SIDE_BY_SIDE = re.compile(r"""['"]\s+['"]""")  # NumPy prints a list so, and Python would join its strings.
_PRINTED = re.compile(
    r"""^[\[\]{}(),]+$"""  # Brackets alone.
    r"""|^\w*[\[{(]+\s*['"].*['"][\s,]*[\]})]|^[\[{].*[,;:=|].*[\]}]$"""  # A list or a record.
    r"""|['"]\s*:\s*['"\[{\d]|\(\w+=|\[\]$|^\[object |^character\(0\)$|^(set|list|c)\(\)$"""
    r"""|^#(N/A|[A-Z/0]+[?!])$|^-?\d*[.,]\d{3,}(e-?\d+)?$"""  # A spreadsheet's error, or a score.
    r"""|[(:=] ?0?[.,]\d\d+\)?$|^\d+([,|] ?\d+)+$|__label__|^[-?]+$"""  # With a score; listed numbers; a stand-in.
)
_WRAPPED = re.compile(r"^(<.*>|\[.*\]|\{.*\}|[01]([ ,;|][01])+|\w+://\S+|[0-9a-f-]{24,})$")
_SEPARATOR = re.compile(r"[^\w\s]+| ")
_LIST_MARKS = "#|"  # Doccano's and others'. A comma is no such mark, since it may stand in a name.


def names_in(value: Any) -> list[Any] | None:
    """Returns the labels in a list, in a record, or in one that was printed. Any other value gives None."""
    if isinstance(value, str):
        value = _parsed(value.strip())
    return _names_within(value, _MOST_DEPTH) if isinstance(value, Mapping) or _is_list(value) else None


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | set | frozenset) or np.ndim(value) == 1


def _parsed(text: str) -> Any:
    if not text.startswith(("[", "{", "('", '("')):
        return text
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return ast.literal_eval(_QUOTES_SIDE_BY_SIDE.sub(lambda found: f"{found[0][0]},{found[0][-1]}", text))
    return text


def _names_within(value: Any, depth: int) -> list[Any]:
    """Collects the names. A record that has none of the usual keys stays whole, and so is refused as no name."""
    if isinstance(value, Mapping):
        key = next((key for key in _KEYS_OF_NAMES if key in value), None)
        if key is None or not depth:
            return [json.dumps(value, default=str)] if value else []
        if value.get("was_cancelled"):
            return []
        # A taxonomy gives each label as its path from the top.
        return _names_within([path[-1:] for path in value[key]] if key == "taxonomy" else value[key], depth - 1)
    if not depth or not _is_list(value):
        return [value]
    items = list(value)
    are_flags = all(isinstance(item, int | float | np.number | np.bool_) and item in (0, 1) for item in items)
    if are_flags and len(items) > 1:
        return [str([int(item) for item in items])]
    return [name for item in items for name in _names_within(item, depth - 1)]


def require_names(names: Collection[str], where: str, remedy: str, may_be_flags: bool = False) -> None:
    """Refuses labels that are plainly no names. This one guard serves for answers and for codebooks.

    Args:
        names: The distinct labels from one source.
        where: That source, as the message names it.
        remedy: What the message advises.
        may_be_flags: Whether all of them may be just 0 and 1, as a program's two classes are.
    """
    odd = [name for name in names if _PRINTED.search(name) or len(name) > _LONGEST_NAME]
    wrapped = [name for name in names if _WRAPPED.match(name)]
    if len(wrapped) > len(names) / 2:  # One such name may be meant, as [Bug] is.
        odd += wrapped
    if not may_be_flags and any(set(map(name_key, names)) <= flags for flags in _FLAGS):
        odd += names
    if odd:
        raise DomainclustError(f"The label {odd[0][:80]!r} in {where} is no topic's name. {remedy}")


def list_marks(names: Collection[str], known: Collection[str]) -> str:
    """Returns those of the usual marks that join names, since a part of one label is known or stands in another too.

    Args:
        names: The distinct labels.
        known: The keys of the names that stand by themselves.
    """

    def joins_names(mark: str) -> bool:
        lists = [parts for name in names if len(parts := name.split(mark)) > 1 and all(parts)]
        lists = [parts for parts in lists if not parts[-1].isdecimal()]  # Issue#1 is one name.
        tight = Counter(name_key(part) for parts in lists for part in parts if part == part.strip())
        is_tight_list = any(count > 1 or key in known for key, count in tight.items())
        return is_tight_list or any(_joins(name, mark, known) for name in names)

    return "".join(filter(joins_names, _LIST_MARKS))


def has_whole_brackets(name: str) -> bool:
    """Tells whether a name closes every bracket that it opens, unlike a piece of a printed list."""
    return all(name.count(opening) == name.count(closing) for opening, closing in ("[]", "{}", "()"))


def made_of_others(names: Collection[str], known: Collection[str]) -> str | None:
    """Returns a name that is just some of the ``known`` ones with a sign between them, or None if there is none.

    Words alone may well make up one name, as in "card" and "card fee". So spaces, hyphens and full stops count
    only if three names are joined so.
    """
    signs_of = {name: {sign for sign in _SEPARATOR.findall(name) if _joins(name, sign, known)} for name in names}
    by_sign = [name for name, signs in signs_of.items() if signs - {" ", "-", "."}]
    by_space = [name for name, signs in signs_of.items() if signs]
    return next(iter(by_sign or by_space[2:]), None)


def _joins(name: str, sign: str, known: Collection[str]) -> bool:
    parts = [part.strip() for part in name.split(sign)]
    return len(parts) > 1 and all(name_key(part) in known for part in parts)
