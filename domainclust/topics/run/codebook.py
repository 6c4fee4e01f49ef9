"""A codebook lists the topics that a user gives in advance. codebook_files.py reads its files."""

import logging
import math
import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from difflib import get_close_matches
from os import PathLike
from typing import Any

from domainclust.corpus.rows import tidy
from domainclust.errors import DomainclustError, require_choice
from domainclust.storage.paths import as_path
from domainclust.topics.description.naming import name_key
from domainclust.topics.run.codebook_files import FIELDS, entries_in, with_records_read
from domainclust.topics.run.decisions import Decision
from domainclust.topics.run.labels import require_names

logger = logging.getLogger(__name__)
MOST_GIVEN_TOPICS = 500
_NEAR_MISS = 0.84  # Tuned: difflib's ratio for one wrong letter in seven.
_MOST_LISTED = 8
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ufeff]")


@dataclass(frozen=True)
class CodebookEntry:
    """An entry is what the user says of a topic before any row is in it."""

    name: str
    description: str = ""
    keywords: tuple[str, ...] = ()
    examples: tuple[str, ...] = ()
    theme: str = ""

    @classmethod
    def of(cls, decision: Decision) -> "CodebookEntry":
        """Reads it from a decision of the kind "description"."""
        return cls(str(decision.name), decision.description, decision.keywords, decision.examples, decision.theme)

    def as_decision(self, cluster: int) -> Decision:
        """Returns the decision that says this of a cluster."""
        return Decision("description", cluster=cluster, **asdict(self))

    @property
    def spoken_name(self) -> str:
        """Gives the name with spaces in place of underscores."""
        return self.name.replace("_", " ")

    @property
    def texts(self) -> list[str]:
        """Lists the texts that are encoded for the topic: its name, description, keywords and examples."""
        return list(filter(str.strip, (self.spoken_name, self.description, ", ".join(self.keywords), *self.examples)))


def name_of(value: object) -> str:
    """Turns a cell's value into a tidy name, which is empty for a blank.

    A spreadsheet may have turned the name 3 into 3.0, so a whole number loses its decimals.
    """
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return " ".join(_CONTROL.sub(" ", tidy(str(value))).split())


def read_codebook(given: Any) -> list[CodebookEntry]:
    """Reads the entries of ``guide.topics``. Those with the same name are joined.

    Args:
        given: A file's path, a list of names, a mapping as in the YAML file, or None for no codebook.
    """
    if given is None:
        return []
    is_file = isinstance(given, str | PathLike)
    entries = entries_in(as_path(str(given))) if is_file else with_records_read(given, "guide.topics")
    if not isinstance(entries, Iterable) or isinstance(entries, str):
        raise DomainclustError("guide.topics takes a name a line, or YAML from each name to its description.")
    entry_of: dict[str, CodebookEntry] = {}
    for item in [entries] if isinstance(entries, Mapping) else entries:
        for name, fields in item.items() if isinstance(item, Mapping) else [(item, None)]:
            if (entry := _entry(name, fields)).name:
                key = name_key(entry.name)
                _require_one_theme(entry_of.get(key, entry), entry)
                entry_of[key] = joined_entries(entry_of.get(key, CodebookEntry(entry.name)), entry)
    if not entry_of:
        raise DomainclustError("guide.topics names no topic. Write a name a line.")
    if is_file:
        remedy = "Write a name a line, or a table with a column name."
        require_names([entry.name for entry in entry_of.values()], str(given), remedy, may_be_flags=True)
    return list(entry_of.values())


def _require_one_theme(first: CodebookEntry, second: CodebookEntry) -> None:
    if first.theme and second.theme and name_key(first.theme) != name_key(second.theme):
        raise DomainclustError(
            f"The topic {first.name!r} stands under both {first.theme!r} and {second.theme!r}. Give each its own name."
        )


def require_usable_names(new: Sequence[str], old: Sequence[str] = ()) -> None:
    """Refuses too many topics, and warns of a new name that looks like a slip for another."""
    if (count := len(old) + len(new)) > MOST_GIVEN_TOPICS:
        raise DomainclustError(f"The guidance has {count:,} topics, and the limit is {MOST_GIVEN_TOPICS}. Join some.")
    _warn_of_near_misses(new, old)


def _warn_of_near_misses(names: Sequence[str], earlier: Sequence[str]) -> None:
    """Compares only names with the same numbers in them, since "code 1" and "code 2" are meant to differ."""
    pairs, name_of_key = [], {name_key(name): name for name in (*earlier, *names)}
    keys = list(name_of_key)
    for index, key in enumerate(keys[len(earlier) :], len(earlier)):
        same_numbers = [other for other in keys[:index] if re.findall(r"\d+", other) == re.findall(r"\d+", key)]
        close = get_close_matches(key, same_numbers, 1, _NEAR_MISS) or [o for o in same_numbers if _is_slip(key, o)]
        pairs += [f"{name_of_key[other]!r} and {name_of_key[key]!r}" for other in close[:1]]
    if pairs:
        listed = "; ".join(pairs[:_MOST_LISTED]) + ("; …" if len(pairs) > _MOST_LISTED else "")
        logger.warning("These count as different topics: %s. If they are one, spell it one way.", listed)


def _is_slip(a: str, b: str) -> bool:
    """Tells whether two names differ by swapped letters or by one left out, which the ratio misses in short names."""
    shorter, longer = sorted((a, b), key=len)
    with_one_less = (longer[:at] + longer[at + 1 :] for at in range(len(longer)))
    return len(shorter) > 3 and (sorted(a) == sorted(b) or shorter in with_one_less)


def _entry(name: object, fields: Any) -> CodebookEntry:
    if isinstance(name, list | tuple):
        raise DomainclustError(f"A topic's name must be text, not {reprlib.repr(name)}.")
    if not isinstance(fields, Mapping):
        fields = {"keywords" if isinstance(fields, list | tuple) else "description": fields}
    for key in fields:
        require_choice(f"A key of the topic {name_of(name)!r}", key, FIELDS)
    description, keywords, examples, theme = (_texts(name, key, fields.get(key)) for key in FIELDS)
    if isinstance(fields.get("keywords"), str):
        keywords = _texts(name, "keywords", fields["keywords"].split(","))
    return CodebookEntry(name_of(name), " ".join(description), keywords, examples, name_of(" ".join(theme)))


def _texts(name: object, key: str, value: Any) -> tuple[str, ...]:
    """Returns the texts that a field of an entry holds, whether it has one, a list or none."""
    if value in (None, "null", "~"):
        return ()
    values = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(each, Mapping | list | tuple) for each in values):
        raise DomainclustError(f"The {key} of {name_of(name)!r} must be text. Put quotes around any with a colon.")
    return tuple(filter(None, (tidy(str(each)).strip() for each in values)))


def joined_entries(first: CodebookEntry, second: CodebookEntry) -> CodebookEntry:
    """Joins the descriptions, keywords and examples of two entries, under the first one's name."""
    description = f"{first.description} {second.description}".strip()
    keywords, examples = first.keywords + second.keywords, first.examples + second.examples
    return CodebookEntry(first.name, description, keywords, examples, first.theme or second.theme)
