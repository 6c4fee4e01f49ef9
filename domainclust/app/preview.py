"""An upload's first rows are read here, with a guess at each column's role. The chosen roles become its settings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from domainclust.app.replies import BadRequestError
from domainclust.corpus.finding.sources import open_parts
from domainclust.corpus.options import DataOptions
from domainclust.corpus.readers.workbook import WorkbookReader
from domainclust.corpus.rows import Part, Reading, Row
from domainclust.corpus.tables.columns import UnclearColumnError, is_prose, mean_words, stated
from domainclust.errors import DomainclustError
from domainclust.rendering.table import one_line
from domainclust.topics.run.breakdown import column_choices
from domainclust.topics.run.codebook import name_of

TEXT = "text"
# The setting that each of the other roles stands for. Only one column can have each.
_SETTING_OF_ROLE = {
    "question": "data.question_column",
    "group": "data.group_column",
    "date": "data.time_column",
    "topics": "guide.column",
}
_ROWS = 1000  # Limit: so many are read for the guesses.
_EXAMPLES, _LONGEST_EXAMPLE = 3, 160
_LEAST_FILLED = 0.1  # Of the fullest column of prose. One that is emptier is most likely a box for "Other".
_MOST_GUESSED_GROUPS = 12


@dataclass(frozen=True)
class Preview:
    """A preview holds the first rows of a file, as the pipeline's readers give them."""

    options: DataOptions
    reading: Reading
    sheets: list[str]
    sheet: str | None
    columns: dict[str, list[str]]  # It is empty for a file without columns.
    texts: list[str]
    is_text_known: bool  # Whether the reader could tell the column of text by itself.

    @classmethod
    def of(cls, options: DataOptions, cache_dir: Path) -> "Preview":
        """Reads the start of the file that the options name."""
        is_text_known = True
        try:
            rows = _first_rows(options, cache_dir)
        except UnclearColumnError as doubt:
            is_text_known, any_column = False, next(iter(doubt.likely), 0) + 1
            rows = _first_rows(replace(options, text_column=any_column), cache_dir)
        if not rows:
            raise DomainclustError("That file holds no rows. Choose another.")
        columns = defaultdict[str, list[str]](lambda: [""] * len(rows))
        for place, (part, row) in enumerate(rows):
            for name, cell in part.reader.cells(row.record).items():
                columns[name][place] = name_of(cell)
        reader, texts = rows[0][0].reader, [row.text for _, row in rows if row.text.strip()]
        sheets, sheet = (reader.sheets, reader.sheet) if isinstance(reader, WorkbookReader) else ([], None)
        return cls(options, reader.reading, sheets, sheet, dict(columns), texts, is_text_known)

    def view(self, earlier: Mapping[str, Any]) -> dict[str, Any]:
        """Returns what the page shows. ``earlier`` are the ``data.*`` settings of the run whose topics will be used."""
        groups, dates = column_choices(self.columns)
        as_before = self._roles_as_in(earlier)
        roles = as_before or self._guessed_roles(groups, dates)
        columns = [
            {
                "name": name,
                "role": roles.get(name, ""),
                "filled": sum(map(bool, cells)) / len(cells),
                "values": len(set(cells) - {""}),
                "examples": _examples(cells),
                "needsOrder": (name, True) in dates,
            }
            for name, cells in self.columns.items()
        ]
        are_joined = not earlier.get("questions") if as_before else self.is_text_known
        is_grid = self.reading.format.startswith(("CSV", "TSV", "Excel"))
        return {
            "format": self.reading.format.partition(",")[0],
            "sheets": self.sheets,
            "sheet": self.sheet,
            "unreadSheets": self.reading.unread_sheets,
            "header": self.options.header if is_grid else None,
            "columns": columns,
            "areJoined": are_joined and sum(role == TEXT for role in roles.values()) > 1,
            "examples": _examples(self.texts),
        }

    def settings(self, roles: Sequence[object], are_joined: bool) -> dict[str, Any]:
        """Returns the settings that read the file, as one would type them, given a role or "" for each column."""
        if len(roles) != len(self.columns) or not all(role in ("", TEXT, *_SETTING_OF_ROLE) for role in roles):
            raise BadRequestError("The roles do not match the file's columns. Reload the page.")
        options, names = self.options, list(self.columns)
        settings = {
            "data.path": options.path,
            "data.labels": False,
            "data.sheet": options.sheet,
            "data.header": options.header,
        }
        # A name serves for the next wave too, whatever the order of its columns. But it may be blank, or repeated.
        is_clear = [bool(name) and len(stated(names, name)) == 1 and f"{name} (2)" not in names for name in names]
        by_role = defaultdict[object, list[str | int]](list)
        for number, (name, role) in enumerate(zip(names, roles, strict=True), 1):
            by_role[role].append(name if is_clear[number - 1] else number)
        texts = by_role[TEXT]
        if names and not texts:
            raise DomainclustError("Choose the column that holds the text to sort.")
        are_questions = len(texts) > 1 and not are_joined
        if are_questions and (by_role["question"] or by_role["topics"]):
            raise DomainclustError("With several questions, no one column can give a row's question or its topics.")
        settings |= {setting: next(iter(by_role[role]), None) for role, setting in _SETTING_OF_ROLE.items()}
        return settings | {
            "data.questions": texts if are_questions else None,
            "data.text_column": None if are_questions else texts or None,
        }

    def _guessed_roles(self, groups: list[str], dates: list[tuple[str, bool | None]]) -> dict[str, str]:
        filled = {name: [cell for cell in cells if cell] for name, cells in self.columns.items()}
        texts = list(self.reading.text_columns)
        if not self.is_text_known:
            prose = [name for name, cells in filled.items() if is_prose(cells)]
            fullest = max((len(filled[name]) for name in prose), default=0)
            texts = [name for name in prose if len(filled[name]) >= _LEAST_FILLED * fullest]
        roles = dict.fromkeys(texts, TEXT)
        few_values = [name for name in groups if name not in roles and len(set(filled[name])) <= _MOST_GUESSED_GROUPS]
        asking = [
            name for name in groups if name not in roles and len(texts) == 1 and _holds_questions(name, filled[name])
        ]
        roles |= dict.fromkeys(asking[:1], "question")
        roles |= dict.fromkeys([name for name, order in dates if order is None and name not in roles][:1], "date")
        well_filled = [name for name in few_values if len(filled[name]) > len(self.columns[name]) / 2]
        return roles | dict.fromkeys([name for name in well_filled if name not in roles][:1], "group")

    def _roles_as_in(self, earlier: Mapping[str, Any]) -> dict[str, str]:
        """Gives the columns the roles that they had in an earlier run, if this file has its columns of text."""
        names, given = list(self.columns), earlier.get("questions") or earlier.get("text_column") or []
        texts = [stated(names, each) for each in (given if isinstance(given, list) else [given])]
        if not texts or not all(texts):
            return {}
        columns = {role: earlier.get(setting.removeprefix("data.")) for role, setting in _SETTING_OF_ROLE.items()}
        roles = {
            names[index]: role for role, column in columns.items() if column for index in stated(names, column)[:1]
        }
        return roles | {names[indices[0]]: TEXT for indices in texts}


def _first_rows(options: DataOptions, cache_dir: Path) -> list[tuple[Part, Row]]:
    return list(islice(((part, row) for part in open_parts(options, cache_dir) for row in part.reader.rows()), _ROWS))


def _holds_questions(name: str, cells: list[str]) -> bool:
    is_named_so = "question" in name.casefold() and mean_words([name]) <= 2
    return is_named_so or all(cell.endswith(("?", "？")) for cell in cells)


def _examples(cells: list[str]) -> list[str]:
    return [one_line(cell, _LONGEST_EXAMPLE) for cell in islice(filter(None, dict.fromkeys(cells)), _EXAMPLES)]
