"""A codebook's file is read here: a list, a table, a workbook, YAML, JSON, or the .qdc that coding programs exchange.

Each gives a list of names, or of mappings from a name to its fields.
"""

import csv
import json
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from domainclust.corpus.files.decoding import TextFile
from domainclust.corpus.readers.workbook import WORKBOOK_SUFFIXES, first_sheet_as_text
from domainclust.errors import DomainclustError, first_line
from domainclust.storage.text_yaml import MOST_BYTES, load_as_text

logger = logging.getLogger(__name__)
FIELDS = ("description", "keywords", "examples", "theme")
_NAME_COLUMNS = ("name", "topic", "label", "code", "subtheme", "text", "title")  # The first that is there counts.
_OTHER_WORDS = {"definition": "description", "example": "examples", "parent": "theme", "category": "theme"}
_OTHER_WORDS |= dict.fromkeys(("subtopic", "subcode", "subcategory"), "subtheme")
_BULLET = re.compile(r"^[ \t]*(?:[-*•–·]|\d+[.)]|\d+(?P<subsection>(?:\.\d+)+)[.)]?)[ \t]+")
_HEADING = re.compile(r"^#+ ")
_DELIMITERS = "\t;,"
_ROWS_ABOVE_HEADER = 5
_MOST_DEPTH = 20


def entries_in(path: Path) -> Any:
    """Reads the entries of a file, whose form it tells by its suffix and its content."""
    if not path.is_file() or path.stat().st_size > MOST_BYTES:
        raise DomainclustError(f"There is no file of at most 1 MB at {path}. Set guide.topics to a list of names.")
    suffix = path.suffix.lower()
    if suffix in WORKBOOK_SUFFIXES:
        return _entries_in_table(first_sheet_as_text(path), path, is_table=True)
    lines = list(TextFile(path, None).lines())
    text = "\n".join(lines)
    if suffix in (".qdc", ".xml") or text.lstrip().startswith(("<?xml", "<CodeBook")):
        return _entries_in_xml(path)
    with suppress(ValueError, RecursionError):
        records = [json.loads(line) for line in lines if line.strip()] if suffix == ".jsonl" else json.loads(text)
        if isinstance(records, list | dict):
            return with_records_read(records, path)
    is_nested = any(re.match(rf"\s+({'|'.join(FIELDS)}):", line) for line in lines)
    if is_nested or suffix in (".yaml", ".yml", ".json"):
        return with_records_read(load_as_text(text, path) or [], path)
    lines = [line for line in lines if line.strip()]
    rows = list(csv.reader((f"{line}\n" for line in lines), delimiter=_delimiter_of(lines)))
    is_table = suffix in (".csv", ".tsv") or any("\t" in _BULLET.sub("", line).strip() for line in lines)
    entries = _entries_in_table(rows, path, is_table)
    return _entries_in_list(lines) if entries is None else entries


def _delimiter_of(lines: list[str]) -> str:
    """Returns the sign that parts a header's columns. Without such a header, it is one that the first line has."""
    in_header = (sign for line in lines[:_ROWS_ABOVE_HEADER] for sign in _DELIMITERS if _has_fields(line.split(sign)))
    in_first_line = (sign for line in lines[:1] for sign in _DELIMITERS if sign in line)
    return next(chain(in_header, in_first_line), ",")


def _has_fields(header: Sequence[str]) -> bool:
    return sum(word in (*FIELDS, *_NAME_COLUMNS) for word in _plain(header)) > 1


def with_records_read(entries: Any, where: object) -> Any:
    """Turns records such as ``{"name": "Food", "description": "…"}`` into entries. Anything else stays as it is."""
    if isinstance(entries, Mapping):  # Records may be wrapped in an object, beside its title and the like.
        lists = [each for each in entries.values() if _are_records(each)]
        entries = lists[0] if len(lists) == 1 else entries
    if not _are_records(entries):
        return entries
    header = list(dict.fromkeys(key for record in entries for key in record))
    return _entries_under(header, [[record.get(key) for key in header] for record in entries], where)


def _are_records(value: Any) -> bool:
    if not isinstance(value, list | tuple) or not value or not all(isinstance(each, Mapping) for each in value):
        return False
    return all(_name_column(list(each)) is not None for each in value)


def _plain(header: Sequence[Any]) -> list[str]:
    """Returns the columns' names in this module's words, so that "Code name" is "name" and "Sub-theme" "subtheme"."""
    words = (
        re.sub(r"^(code|topic|label)(?=name|label|desc|def)", "", re.sub(r"[\W_]", "", str(cell).casefold()))
        for cell in header
    )
    singular = (word if word in FIELDS else word.removesuffix("s") for word in words)
    plain = [_OTHER_WORDS.get(word, word) for word in singular]
    is_parent = "subtheme" in plain and "theme" not in plain
    return ["theme" if is_parent and word in ("topic", "code") else word for word in plain]


def _name_column(header: Sequence[Any]) -> int | None:
    plain = _plain(header)
    return next((plain.index(name) for name in (*_NAME_COLUMNS, "theme") if name in plain), None)


def _entries_in_table(rows: list[list[str]], path: Path, is_table: bool) -> list[Any] | None:
    """Reads the entries of a table, or returns None for what may be a plain list. A title may stand above a header."""
    for index, header in enumerate(rows[:_ROWS_ABOVE_HEADER]):
        is_lone_header = _plain(header) in (["name"], ["topic"]) and (is_table or index == 0)
        if _name_column(header) is not None and (_has_fields(header) or is_lone_header or (is_table and index == 0)):
            if is_lone_header and not is_table:
                logger.warning("The first line of %s, %r, is taken as a heading, and not as a topic.", path, header[0])
            return _entries_under(header, rows[index + 1 :], path)
        if any(header[1:]):
            break
    if not is_table:
        return None
    if any(any(row[1:]) for row in rows):
        raise DomainclustError(f"{path} has several columns. Head them with name, and any of {', '.join(FIELDS)}.")
    return [row[0] for row in rows if row]


def _entries_under(header: Sequence[Any], rows: Sequence[Sequence[Any]], where: object) -> list[Any]:
    plain, name_column = _plain(header), _name_column(header)
    columns = {field: plain.index(field) for field in FIELDS if field in plain and plain.index(field) != name_column}
    if unread := [str(cell) for at, cell in enumerate(header) if cell and at not in (name_column, *columns.values())]:
        logger.warning("Of %s, these columns are not read: %s.", where, ", ".join(unread))
    records = [dict(enumerate(row)) for row in rows]
    if "theme" in columns and columns["theme"] < (name_column or 0):
        _fill_down(records, columns["theme"], where)
    return [{cells.get(name_column or 0): {field: cells.get(at) for field, at in columns.items()}} for cells in records]


def _fill_down(records: list[dict[int, Any]], column: int, where: object) -> None:
    """Gives a row the theme above it, in a table that leads with its themes and writes each just once."""
    themes = [cells.get(column) for cells in records]
    written = list(filter(None, themes))
    if not written or len(set(map(str, written))) < len(written) or all(themes):
        return
    logger.warning("In %s each theme is written once, so it is taken to hold for the rows below it too.", where)
    for above, cells in zip(records, records[1:], strict=False):
        cells[column] = cells.get(column) or above.get(column)


def _entries_in_list(lines: list[str]) -> list[Any]:
    """Reads a name a line, without bullets or numbers. A line with indented ones below it is their theme."""
    bullets, headings = list(map(_BULLET.match, lines)), list(map(_HEADING.match, lines))
    if not any(each and each["subsection"] == ".1" for each in bullets):  # Then "2.4 GHz" is a name, and no number.
        bullets = [None if each and each["subsection"] else each for each in bullets]
    is_listed = sum(map(bool, bullets)) + sum(map(bool, headings)) > len(lines) / 2
    bare = (_HEADING.sub("", line[each.end() if each else 0 :]) for line, each in zip(lines, bullets, strict=True))
    names = [line.strip() for line in (bare if is_listed else lines)]
    depths = [(len(line) - len(line.lstrip())) // 2 for line in map(str.expandtabs, lines)]  # One space is a slip.
    if is_listed:  # A bullet lies below a plain line, and 1.1 below 1.
        depths = [
            own + (1 + bool(each["subsection"]) if each else 0) for own, each in zip(depths, bullets, strict=True)
        ]
    is_child = [depth > depths[0] for depth in depths]
    is_described = sum(": " in name for name in names) > (sum(is_child) or len(names)) / 2 and _are_distinct(names)
    entries, theme = [], ""
    for name, child, has_children, heading in zip(names, is_child, [*is_child[1:], False], headings, strict=False):
        if (not child and has_children) or (heading and any(bullets)):
            theme = name.removesuffix(":")
            continue
        name, _, description = name.partition(": ") if is_described else (name, "", "")
        entries.append({name: {"description": description, "theme": theme if child else ""}})
    return entries


def _are_distinct(lines: list[str]) -> bool:
    """Tells "Food: what is served" from "Food: cold" and "Food: late", which are two names."""
    return len({line.partition(": ")[0] for line in lines}) == len(lines)


def _entries_in_xml(path: Path) -> list[Any]:
    from defusedxml.ElementTree import ParseError, fromstring

    try:
        root = fromstring(path.read_bytes())
    except (ParseError, ValueError) as error:
        raise DomainclustError(f"{path} is not whole XML ({first_line(error)}). Export it again.") from error
    entries = [entry for code in root.findall("{*}Codes/{*}Code") for entry in _codes_within(code, "", _MOST_DEPTH)]
    if not entries:
        raise DomainclustError(f"{path} is XML, but no codebook. Export one as .qdc, or write a name a line.")
    return entries


def _codes_within(code: Any, theme: str, depth: int) -> Iterator[dict[str, Any]]:
    """Yields the codes that have none below them, each with the topmost above it as its theme."""
    name, children = code.get("name", ""), code.findall("{*}Code") if depth else []
    for child in children:
        yield from _codes_within(child, theme or name, depth - 1)
    if not children:
        yield {name: {"description": code.findtext("{*}Description"), "theme": theme}}
