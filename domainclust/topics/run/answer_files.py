"""The rows that the user has labelled are read here: from files of answers, a column of the corpus, or Python."""

import logging
import os
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from domainclust.corpus.blocks import StoredRow
from domainclust.corpus.corpus import Corpus
from domainclust.corpus.finding.sources import open_parts
from domainclust.corpus.options import DataOptions
from domainclust.errors import DomainclustError, require_choice
from domainclust.storage.paths import as_path
from domainclust.topics.description.naming import name_key
from domainclust.topics.model.prediction.own_tables import NAME_OF_NONE
from domainclust.topics.run.codebook import name_of
from domainclust.topics.run.labels import names_in

logger = logging.getLogger(__name__)
_LONGEST_SHOWN = 2000  # In characters.
_NO_LABEL = ("-1", "-1.0")  # As scikit-learn marks a row without a label.
_LETTERS_IN_DATE = 3  # A spreadsheet may turn 3/4 into 4-Mar.
_FORMULA_ERROR = re.compile(r"#[A-Z/0]+[?!]?|Err:\d+")
_EXPONENT = re.compile(r"[+-]?[\d.,]+[eE][+-]?\d+")
IN_PYTHON = "the answers"
NONE = NAME_OF_NONE  # The answer for a row that has no topic.
CHECK_COLUMN = "random_check"  # It numbers the rows of checks.csv as they were drawn, and so marks that form.
_ONE_FOR_ALL = "With data.questions a row has several answers, and one label cannot stand for them all."
_WAYS_TO_SAY_NONE = (NONE, "none", "-")


class AnswersInOrder(dict[int, Any]):
    """These answers came from Python as a name or a blank for each text, and are keyed by its position."""


class NamedAnswer(NamedTuple):
    """This is an answer as the user gave it, with its topics still by name."""

    id: int
    name: str  # Empty if the question was skipped.
    source: str
    text: str | None = None  # As it was asked, if the file has that column.
    listed: tuple[str, ...] | None = None  # Its topics, once it is known to be a list.
    is_by_id_alone: bool = False  # Whether nothing but a number ties it to its row.
    place_in_draw: int | None = None  # Set if it stands in a form of checks.
    other_cells: tuple[tuple[str, str], ...] = ()  # By column, if it has no ``text``. One of them may hold that.

    @classmethod
    def of(cls, number: int, value: Any, source: str, text: str | None = None) -> "NamedAnswer":
        """Makes an answer from a value as it was read.

        Args:
            number: The row's id.
            value: A name, a blank, or a list of names in any form that ``names_in`` reads.
            source: Where it came from, for messages.
            text: The row's text as it was asked, if that is known.
        """
        if (names := names_in(value)) is not None:
            return cls.listing(number, tuple(sorted(set(filter(None, map(_name_or_blank, names))))), source, text)
        if isinstance(value, str):  # In a spreadsheet, people put each topic on a line of its own.
            value = "; ".join(filter(str.strip, value.splitlines()))
        return cls(number, _name_or_blank(value), source, text)

    @classmethod
    def listing(cls, number: int, names: tuple[str, ...], source: str, text: str | None = None) -> "NamedAnswer":
        """Makes an answer that lists any number of topics."""
        return cls(number, "; ".join(names) or NONE, source, text, names)

    @property
    def topics(self) -> tuple[str, ...]:
        """Gives the names of its topics. A skipped question has none."""
        if self.listed is not None:
            return self.listed
        return (self.name,) if self.name else ()

    def as_list(self, marks: str = "") -> "NamedAnswer":
        """Returns the answer with its name read as a word for none, or as a list: by semicolons, or by these marks."""
        if self.listed is not None or not self.name:
            return self
        # A mark at the end of a name, as in C#, parts nothing.
        parts = re.split("[;；]" + (rf"|[{marks}](?![{marks};；]|$)" if marks else ""), self.name)
        names = [name for name in parts if name.strip().casefold() not in _WAYS_TO_SAY_NONE]
        listing = NamedAnswer.of(self.id, names, self.source)
        return self._replace(name=listing.name, listed=listing.listed)

    def is_about(self, text: str) -> bool:
        """Tells whether the question's text is this one, but for what a spreadsheet does to a cell."""
        if self.text is None:
            return True
        asked, text = self.text.strip(), text.strip()
        if any(_is_saved_form(asked, form) for form in (text, _shortened(text))):
            return True
        was_taken_for_formula = text.startswith(("=", "+", "-", "@")) and bool(_FORMULA_ERROR.fullmatch(asked))
        is_like_number = not any(map(str.isalpha, text)) or bool(_EXPONENT.fullmatch(text))
        was_taken_for_number = is_like_number and sum(map(str.isalpha, asked)) <= _LETTERS_IN_DATE
        return was_taken_for_formula or was_taken_for_number


def shown_text(row: StoredRow) -> str | None:
    """Returns a row's text as a question shows it and a decision records it, or None for a vector."""
    return _shortened(row.text.strip()) or None


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 1] + "…"


def _is_saved_form(saved: str, text: str) -> bool:
    """Tells whether a spreadsheet could have saved ``text`` as ``saved``.

    Spaces and punctuation may change, and a narrow encoding puts a ? for each character that it lacks.
    """
    saved, text = (re.sub(r"\s|_x000D_", "", unicodedata.normalize("NFC", each)) for each in (saved, text))
    if _letters_and_digits(saved) == _letters_and_digits(text):
        return True
    saved = _without_apostrophe(saved)
    # Some programs write two marks for a character such as an emoji.
    for form in (text, re.sub("[\U00010000-\U0010ffff]", "??", text)):
        pairs = zip(saved, form, strict=False)
        if len(saved) == len(form) and all(a == b or (a in "?\ufffd" and not b.isascii()) for a, b in pairs):
            return True
    return False


def _letters_and_digits(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))


def answers_in_file(file: str, cache_dir: Path) -> list[NamedAnswer]:
    """Reads the answers in a file with the columns id and answer, such as a filled questions.csv."""
    if not as_path(file).is_file():
        raise DomainclustError(f"There is no file {file}. Set guide.answers to a questions.csv that is filled in.")
    answers: list[NamedAnswer] = []
    for cells in _records(file, cache_dir):
        named = {name.strip().casefold(): value for name, value in cells.items()}
        if "answer" not in named and answers:  # A JSON record may leave it out.
            named["answer"] = None
        if not {"id", "answer"} <= named.keys():
            raise _lacks_columns(file)
        value, text = named["answer"], named.get("text")
        value = _without_apostrophe(name_of(value)) if isinstance(value, str) else value
        if name_of(value) or name_of(named["id"]):
            text = text if isinstance(text, str) and text.strip() else None
            answer = NamedAnswer.of(as_id(named["id"], file), value, file, text)
            place = as_id(name_of(named[CHECK_COLUMN]) or len(answers), file) if CHECK_COLUMN in named else None
            others = {} if text else {name: cell for name, cell in named.items() if name not in ("id", "answer")}
            other_cells = tuple((name, cell) for name, cell in others.items() if isinstance(cell, str) and cell.strip())
            answers.append(answer._replace(is_by_id_alone=text is None, place_in_draw=place, other_cells=other_cells))
    return _without_unlabelled(answers)


def with_texts_found(answers: list[NamedAnswer], corpus: Corpus) -> list[NamedAnswer]:
    """Gives answers the texts that their file has under another name than ``text``, so that their ids are verified."""
    cells = [(answer.source, name, cell.strip()) for answer in answers for name, cell in answer.other_cells]
    if not cells:
        return answers
    wanted = {cell for _, _, cell in cells}
    texts = {text for row in corpus.rows() if (text := row.text.strip()) in wanted}
    matches, sizes = Counter(cell[:2] for cell in cells if cell[2] in texts), Counter(each.source for each in answers)
    column_of = {source: name for (source, name), count in matches.items() if count > sizes[source] / 2}
    found = (dict(answer.other_cells).get(column_of.get(answer.source, "")) for answer in answers)
    return [
        answer._replace(text=text, is_by_id_alone=False) if text else answer
        for answer, text in zip(answers, found, strict=True)
    ]


def as_setting(answers: Any, index_of_texts: Any = None) -> Any:
    """Converts answers from Python to a form that ``guide.answers`` takes.

    Args:
        answers: One or several files, a mapping from ids to names, a name or None for each text, or None.
        index_of_texts: The texts' own index, if they came from pandas. A Series of answers is aligned with it.
    """
    if answers is None or isinstance(answers, Mapping | str | Path):
        return answers
    if not isinstance(answers, Iterable):
        raise DomainclustError("answers takes a file, a dict from ids to names, or a name or None for each text.")
    names = list(answers if index_of(answers) is None else _aligned(answers, index_of_texts))
    if names and all(isinstance(name, str | Path) and Path(name).suffix and os.path.lexists(name) for name in names):
        return names
    return AnswersInOrder(enumerate(names))


def index_of(rows: Any) -> Any:
    """Returns the index of a pandas Series or DataFrame, and None for anything else."""
    return rows.index if hasattr(rows, "reindex") else None


def _aligned(answers: Any, index_of_texts: Any) -> Any:
    """Puts a Series of answers in the order of the texts. Even filtered or sorted, it knows its rows by its index."""
    index = answers.index
    if index_of_texts is None:
        if index.is_monotonic_increasing or set(index) != set(range(len(index))):
            return answers
    elif index.equals(index_of_texts):
        return answers
    elif index.is_unique and index_of_texts.is_unique:
        one_holds_other = index.isin(index_of_texts).all() or index_of_texts.isin(index).all()
        if one_holds_other:
            return answers.astype(object).reindex(index_of_texts)
    raise DomainclustError(
        "The index of the answers does not match the texts. Pass answers.to_dict() if it holds the rows' positions, "
        "or answers.tolist() if the answers are in the order of the texts."
    )


def answers_in_python(given: Mapping[Any, Any], corpus: Corpus) -> list[NamedAnswer]:
    """Reads the answers that were given in Python, by id or in the order of the texts.

    A blank in a mapping skips a question. In a list it only says that the row has no label.
    """
    if not isinstance(given, AnswersInOrder):
        answers = [NamedAnswer.of(as_id(number, IN_PYTHON), name, IN_PYTHON) for number, name in given.items()]
        return _without_unlabelled([answer._replace(is_by_id_alone=True) for answer in answers])
    rows = list(corpus.rows())
    texts = rows[-1].input_row + 1
    if len(given) not in (texts, rows[-1].id + 1):
        raise DomainclustError(
            f"There are {len(given):,} answers for {texts:,} texts. Give a name or None for each text, or a dict from "
            "ids to names, such as series.to_dict()."
        )
    by_input_row = len(given) == texts
    if by_input_row and rows[-1].respondent is not None and texts < len(rows):
        raise DomainclustError(f"{_ONE_FOR_ALL} Give a name or None for each answer, row by row, or a dict by id.")
    answers = [
        NamedAnswer.of(row.id, given[row.input_row if by_input_row else row.id], IN_PYTHON)
        for row in rows
        if row.sentence
    ]
    return _without_unlabelled([answer for answer in answers if answer.name])


def _name_or_blank(value: Any) -> str:
    """Returns a value as a name, which is empty for what pandas and NumPy make of a blank."""
    return "" if str(value) in ("nan", "<NA>", "NaT") else name_of(value)


def _without_unlabelled(answers: list[NamedAnswer]) -> list[NamedAnswer]:
    labelled = [answer for answer in answers if answer.name not in _NO_LABEL]
    if count := len(answers) - len(labelled):
        logger.warning("%d rows are marked -1, which counts as no label. If it is a class, give it a name.", count)
    return labelled


def answers_in_column(corpus: Corpus, column: str | int) -> list[NamedAnswer]:
    """Reads the answers in a column of the corpus, which is given by its name or its number from 1.

    Columns of the same name count together. An empty list is no label yet, as tools for labelling export it.
    """
    if any(len(reading.questions) > 1 for reading in corpus.readings):
        raise DomainclustError(f"{_ONE_FOR_ALL} Use guide.ask and guide.answers in place of guide.column.")
    answers, seen, wanted, empty_lists = [], dict[str, None](), name_key(name_of(column)), 0
    for number, part, row in corpus.reread():
        cells = part.reader.cells(row.record)
        seen |= dict.fromkeys(cells)
        found = [value for name, value in cells.items() if _is_named(name, wanted)]
        found = found or (list(cells.values())[column - 1 : column] if isinstance(column, int) else [])
        filled = [value for value in found if _name_or_blank(value)] or [None]
        answer = NamedAnswer.of(number, filled[0] if len(filled) == 1 else filled, f"the column {column!r}")
        empty_lists += answer.listed == ()
        if row.text.strip() and answer.topics:
            answers.append(answer)
    if not seen:
        raise DomainclustError(
            "guide.column needs a corpus with columns. Add data.path if it has them, or use guide.answers."
        )
    if not answers and not any(_is_named(name, wanted) for name in seen):
        require_choice("guide.column", column, list(seen)[:30])
    if empty_lists:
        logger.warning(
            "%d rows have an empty list, which counts as no label yet. For no topic, write none.", empty_lists
        )
    return _without_unlabelled(answers)


def _is_named(column: str, key: str) -> bool:
    """Tells whether a column has the name with this key, or is a repeat of it, such as ``Labels (2)``."""
    return key in (name_key(name_of(column)), name_key(name_of(re.sub(r" \(\d+\)$", "", column))))


def as_id(value: object, where: str) -> int:
    """Reads a row's id, and names ``where`` if it is none.

    A spreadsheet may write 1200 as 1200.0, or with a separator.
    """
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
    """Removes the apostrophe that questions.csv puts before a cell that a spreadsheet would run as a formula."""
    return name[1:] if re.match(r"'[=+@-]", name) else name
