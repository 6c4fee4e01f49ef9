"""Rows that the user has labelled: in files of answers, or in a column of the corpus."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from domainclust.corpus.corpus import Corpus
from domainclust.corpus.finding.sources import open_parts
from domainclust.corpus.options import DataOptions
from domainclust.errors import DomainclustError, require_choice
from domainclust.guidance.topics import name_of
from domainclust.storage.paths import as_path

LONGEST_QUESTION = 2000  # In characters. A longer text is cut.
_COMPARED = 200  # Of a text's first letters.


class Answer(NamedTuple):
    id: int
    name: str  # Empty if the question was skipped.
    source: str
    text: str | None = None  # As it was asked.

    def is_about(self, text: str) -> bool:
        """Only letters count: a spreadsheet changes spaces and numbers, and loses letters in a narrow encoding."""
        if not self.text or not self.text.strip():
            return True
        letter = r"[a-zA-Z]" if "?" in self.text or "\ufffd" in self.text else r"[^\W\d_]"
        asked, own = (re.findall(letter, each.lower())[:_COMPARED] for each in (self.text, text))
        is_cut = len(text) > LONGEST_QUESTION
        return asked == own or (is_cut and asked == own[: len(asked)]) or not own or self.text.startswith("#")


def answers_in_file(file: str, cache_dir: Path) -> list[Answer]:
    if not as_path(file).is_file():
        raise DomainclustError(f"There is no file {file}. Set guide.answers to a questions.csv that is filled in.")
    answers: list[Answer] = []
    for cells in _records(file, cache_dir):
        named = {name.strip().casefold(): value for name, value in cells.items()}
        if "answer" not in named and answers:  # A JSON record may leave it out.
            named["answer"] = None
        if not {"id", "answer"} <= named.keys():
            raise _lacks_columns(file)
        name, text = _without_apostrophe(name_of(named["answer"])), named.get("text")
        if name or name_of(named["id"]):
            answers.append(Answer(as_id(named["id"], file), name, file, text if isinstance(text, str) else None))
    return answers


def answers_in_mapping(given: Mapping[Any, Any]) -> list[Answer]:
    return [Answer(as_id(number, "the answers"), name_of(name), "the answers") for number, name in given.items()]


def answers_in_column(corpus: Corpus, column: str | int) -> list[Answer]:
    answers, seen, wanted = [], dict[str, None](), name_of(column).casefold()
    for number, part, row in corpus.reread():
        cells = part.reader.cells(row.record)
        seen |= dict.fromkeys(cells)
        found = [value for name, value in cells.items() if name_of(name).casefold() == wanted]
        by_number = list(cells.values())[column - 1 : column] if isinstance(column, int) else []
        if row.text.strip() and (name := name_of(next(iter(found or by_number), None))):
            answers.append(Answer(number, name, f"the column {column!r}"))
    if not seen:
        raise DomainclustError("guide.column needs a corpus with columns. For this one, use guide.answers.")
    if not answers and wanted not in (name_of(name).casefold() for name in seen):
        require_choice("guide.column", column, list(seen)[:30])
    return answers


def as_id(value: object, where: str) -> int:
    """A spreadsheet may write 1200 as 1200.0, or with a separator."""
    found = re.fullmatch(r"(\d{1,3}(?:[,. '’]\d{3})+|\d{1,18})(?:[.,]0+)?", name_of(value))
    if not found:
        raise DomainclustError(f"{name_of(value)[:40]!r} in {where} is not an id. Use those of assignments.jsonl.")
    return int(re.sub(r"\D", "", found[1]))


def _records(file: str, cache_dir: Path) -> Iterator[Mapping[str, Any]]:
    try:
        parts = open_parts(DataOptions(path=file, text_column="id", labels=False), cache_dir)
        yield from (part.reader.cells(row.record) for part in parts for row in part.reader.rows())
    except DomainclustError as error:
        raise _lacks_columns(file) if "data.text_column" in str(error) else error from None


def _lacks_columns(file: str) -> DomainclustError:
    return DomainclustError(f"{file} needs the columns id and answer. Keep the header of questions.csv.")


def _without_apostrophe(name: str) -> str:
    """That which kept a suggestion from being run as a formula."""
    return name[1:] if re.match(r"'[=+@-]", name) else name
