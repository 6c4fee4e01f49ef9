"""Decides which column holds the text, and which the label."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import Reading, Row, as_text, free_names, make_row, tidy, unique_names
from domainclust.corpus.tables.conversations import Roles, has_user, turns_of
from domainclust.corpus.words import UNSPACED
from domainclust.errors import DomainclustError, require_choice

TEXT_NAMES = ("text", "sentence", "sentences", "content", "body", "document", "utterance", "satz")
LABEL_NAMES = ("label", "domain", "category", "topic", "class")
SAMPLE_ROWS = 50
_TITLE_NAMES = ("title", "subject", "headline", "titel", "betreff")
# Where several columns hold prose, these are a text and its title, as databases and trackers name them.
_TITLED_TEXTS = (
    *(("abstract", "title"), ("abstract", "article title"), ("abstract note", "title")),
    *(("ab", "ti"), ("description", "summary")),
)
_CONVERSATION_NAMES = ("messages", "conversation", "conversations", "dialog", "dialogue", "turns", "chat")
_MOST_LISTED, _LONGEST_NAME, _MOST_NESTING = 30, 200, 10
_PATH = re.compile(r"[\w-]+(\.[\w-]+)+")
_WORDS_IN_PROSE = 2.3  # Prose has this many words to a cell, which is more than people's names have.
_MOST_WORDS_IN_NAME = 3
_WORDS_IN_SENTENCE = 4
_FAR_MORE = 1.5  # A translation beside its source is not so much longer.
_WORD = re.compile(r"(?<!\S)\S*?[^\W\d_]")


class UnclearColumnError(DomainclustError):
    """Reports a table whose column of text is in doubt. ``likely`` are the indices of those that hold prose."""

    def __init__(self, message: str, likely: Sequence[int] = ()) -> None:
        super().__init__(message)
        self.likely = likely


@dataclass(frozen=True)
class ColumnChoice:
    """Says which of a table's columns are read, and what the user is told of that."""

    names: tuple[str, ...]
    texts: tuple[int, ...]  # The indices of the text columns, whose cells are joined.
    label: int | None
    roles: Roles | None  # It is set if the text is a conversation.
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    vector_column: str | None
    questions: tuple[str, ...] = ()  # See Reading for these two.
    question_column: str | None = None

    def text_of(self, cells: Sequence[Any]) -> str:
        """Joins the cells of the text columns into one text. Each is text, None, or a conversation."""
        if self.roles:
            cells = [cell if (turns := turns_of(cell)) is None else self.roles.text(turns) for cell in cells]
        if any(isinstance(cell, list | dict) for cell in cells):
            raise TypeError("it is neither text nor a conversation")
        texts = list(map(as_text, cells))
        return texts[0] if len(texts) == 1 else "\n".join(filter(str.strip, texts))

    def row(self, cells: Sequence[Any], record: Any) -> Row:
        """Returns the row for the cells of all columns, with the record that is kept for writing it back."""
        label = None if self.label is None else cells[self.label]
        return make_row(self.text_of([cells[index] for index in self.texts]), label, record)

    def reading(self, kind: str, encoding: str | None, *notes: str) -> Reading:
        """Describes how the table was read.

        Args:
            kind: The format's name, as users are told it.
            encoding: The file's encoding, if it has one.
            *notes: The reader's own notes, which come first.
        """
        label = None if self.label is None else self.names[self.label]
        texts = tuple(self.names[index] for index in self.texts)
        reading = Reading(kind, encoding, texts, label, (*notes, *self.notes), self.warnings, self.vector_column)
        return reading._replace(questions=self.questions, question_column=self.question_column)


def _plain(name: object) -> str:
    return " ".join(tidy(str(name)).split()).casefold()


def text_candidates(names: Sequence[str], options: DataOptions) -> list[int]:
    """Returns the indices of the columns that data.text_column names first, or else that have a usual name."""
    if options.text_column is not None:
        first = options.text_column[0] if isinstance(options.text_column, tuple) else options.text_column
        return stated(names, first)
    usual = (*TEXT_NAMES, _plain(options.language), f"translation.{_plain(options.language)}")
    return _usual(names, usual) or _usual(
        [name.rpartition(".")[2] if _is_path(name) else "" for name in names], TEXT_NAMES
    )


def _is_path(name: str) -> bool:
    """Tells whether a name has dots within it, as those of nested fields do."""
    return _PATH.fullmatch(name) is not None


def find_columns(
    names: Sequence[str],
    sample: Sequence[Sequence[Any]],
    options: DataOptions,
    where: object,
    titles: Sequence[str] = (),
) -> ColumnChoice:
    """Chooses the columns of the text, the label and the vector. It raises an error if they are in doubt.

    Args:
        names: The columns' names.
        sample: The cells of the first rows.
        options: The settings, which may name columns.
        where: The table, as messages name it.
        titles: A survey's questions, where ``names`` are only their codes.
    """
    prose = _prose_columns(names, sample)
    talks = [index for index in range(len(names)) if _holds_conversations(_cells(sample, index))]
    texts = _text_columns(names, titles, sample, prose, talks, options)
    if not texts:
        raise UnclearColumnError(_choices(names, titles, prose + talks, options, where), prose + talks)
    label = _label_column(names, options, where) if options.labels else None
    label = None if label in texts else label
    own_talks = [cell for index in texts if index in talks for cell in _cells(sample, index)]
    roles = Roles.of(own_talks, options.roles, where) if own_talks else None
    notes = []
    if roles:
        notes.append(roles.note)
    elif options.roles:
        notes.append("data.roles has no effect: this is no conversation")
    if options.text_column is None and (unread := [n for n in prose if n not in (*texts, label)]):
        listed = ", ".join(repr(names[n].strip()) for n in unread)
        numbers = ",".join(str(n + 1) for n in sorted(texts + unread))
        remedy = f"data.questions=[{numbers}] reads each as a question, and data.text_column=[{numbers}] joins them"
        notes.append(f"Not read: {listed}. {remedy}")
    if any(cell.strip() and not as_text(cell) for index in texts for cell in column_of(sample, index)):
        notes.append("A text such as [deleted] or [removed] counts as blank")
    warnings = _unread_prose(names, sample, texts, where) if options.text_column is None else ()
    unique = tuple(unique_names(map(str.strip, names)))
    vector_column = _named_column(unique, options.vector_column, "data.vector_column")
    choice = ColumnChoice(unique, tuple(texts), label, roles, tuple(notes), warnings, vector_column)
    return _with_questions(choice, titles, options)


def _with_questions(choice: ColumnChoice, titles: Sequence[str], options: DataOptions) -> ColumnChoice:
    if options.questions is None:
        column = _named_column(choice.names, options.question_column, "data.question_column")
        if column in [choice.names[index] for index in choice.texts]:
            raise DomainclustError(f"{column!r} cannot be both the question and the answer. Set data.text_column.")
        return replace(choice, question_column=column)
    if len(set(choice.texts)) < len(choice.texts):
        raise DomainclustError("data.questions names a column twice. Name each once.")
    # Some survey tools put the question in the first header row, and others put only its code there.
    wordings = (max(choice.names[index], titles[index] if titles else "", key=len) for index in choice.texts)
    questions = tuple(unique_names(" ".join(tidy(wording).split()) or "?" for wording in wordings))
    return replace(choice, questions=questions, question_column=free_names({"question": str}, choice.names)[0])


def _unread_prose(
    names: Sequence[str], sample: Sequence[Sequence[Any]], texts: list[int], where: object
) -> tuple[str, ...]:
    """Returns a warning, if another column has far more prose than those that are read. It may lie deep in lists."""
    # A text that recurs, such as a prompt or a licence, counts once.
    prose = [{text for cell in _cells(sample, index) for text in prose_within(cell)} for index in range(len(names))]
    words = [sum(map(_words, of_column)) for of_column in prose]
    read_words = sum(_words(text) for index in texts for cell in _cells(sample, index) for text in _texts_within(cell))
    longest = max(range(len(names)), key=lambda index: 0 if index in texts else words[index])
    if longest in texts or words[longest] <= _FAR_MORE * read_words:
        return ()
    cells = _cells(sample, longest)
    can_be_read = all(isinstance(cell, str) for cell in cells) or _holds_conversations(cells)
    remedy = f"data.text_column={longest + 1} reads it" if can_be_read else "To read it, export it as a column of text"
    read = " and ".join(repr(names[index].strip()) for index in texts)
    example = max(prose[longest], key=len)[:60]
    return (
        f"The longest prose of {where} is in {names[longest].strip()!r}, such as {example!r}, "
        f"and is not read. The text is taken from {read}. {remedy}. Setting data.text_column ends this warning.",
    )


def prose_within(value: Any) -> list[str]:
    """Returns the strings of several words in a cell, at any depth."""
    return [text for text in _texts_within(value) if _words(text[:_LONGEST_NAME]) >= _WORDS_IN_SENTENCE]


def _texts_within(value: Any, depth: int = _MOST_NESTING) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping | list | tuple) and depth:
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts_within(item, depth - 1)


def _named_column(names: Sequence[str], wanted: str | int | None, setting: str) -> str | None:
    if wanted is None:
        return None
    if not (indices := stated(names, wanted)):
        require_choice(setting, wanted, names[:_MOST_LISTED])
    return names[indices[0]]


def with_late_label(choice: ColumnChoice, names: Sequence[str], options: DataOptions, where: object) -> ColumnChoice:
    """Returns the choice with a label's column added, if a record has one that the first records lacked.

    Args:
        choice: The choice that was made from the first records.
        names: This record's fields.
        options: The settings, which may name the label's column.
        where: The table, as an error names it.
    """
    label = _label_column(names, options, where)
    if label is None or names[label].strip() in (choice.names[index] for index in choice.texts):
        return choice
    return replace(choice, names=(*choice.names, names[label]), label=len(choice.names))


def _text_columns(
    names: Sequence[str],
    titles: Sequence[str],
    sample: Sequence[Sequence[Any]],
    prose: list[int],
    talks: list[int],
    options: DataOptions,
) -> list[int]:
    """Returns the indices of the text columns, or none if they are in doubt.

    ``prose`` and ``talks`` are the indices of the columns that hold prose and conversations.
    """
    if (given := options.text_column) is not None:
        if isinstance(given, tuple) and (bracketed := stated(names, f"[{','.join(map(str, given))}]")):
            return bracketed
        found = [
            stated(names, each) or stated(titles, each) for each in (given if isinstance(given, tuple) else [given])
        ]
        return [own[0] for own in found] if all(len(own) == 1 for own in found) else []
    with_user = [index for index in talks if any(map(has_user, _cells(sample, index)))]
    named_talks = [index for index in talks if _plain(names[index]).rpartition(".")[2] in _CONVERSATION_NAMES]
    only_one = [0] if len(names) == 1 else []
    named = text_candidates(names, options)
    headings = [
        n for n, name in enumerate(names) if _plain(name) in _TITLE_NAMES and mean_words(column_of(sample, n)) > 1
    ]
    below_heading = [index for index in prose if index not in headings] if headings else []
    texts = named or with_user or named_talks or only_one or below_heading or prose or talks
    if len(texts) != 1:
        pairs = ((stated(names, title), stated(names, text)) for text, title in _TITLED_TEXTS)
        return next((title + text for title, text in pairs if len(title) == len(text) == 1), [])
    # A few repeated headings are a category, and not something that was written.
    own_headings = [index for index in headings if _is_varied(column_of(sample, index)) and index not in texts]
    return texts if texts[0] in talks else [*own_headings[:1], *texts]


def _label_column(names: Sequence[str], options: DataOptions, where: object) -> int | None:
    given = options.label_column is not None
    labels = stated(names, options.label_column) if given else _usual(names, LABEL_NAMES)
    if len(labels) > 1 or (given and not labels):
        listed = ", ".join(repr(name.strip()[:40]) for name in names[:_MOST_LISTED])
        raise DomainclustError(
            f"Cannot tell which column of {where} holds the label. Its columns are {listed}. "
            "Set data.label_column, or data.labels=false."
        )
    return labels[0] if labels else None


def _choices(
    names: Sequence[str], titles: Sequence[str], likely: list[int], options: DataOptions, where: object
) -> str:
    """Words the error that lists the columns to choose from.

    It gives their numbers, since a number can always be pasted, whatever signs a name holds.
    """
    shown = (sorted(likely) if len(likely) > 1 else range(len(names)))[:_MOST_LISTED]
    labels = {n: " ".join(f"{names[n]} {titles[n] if titles else ''}".split())[:_LONGEST_NAME] for n in shown}
    if options.questions:
        heading = f"data.questions names a column that {where} lacks, or has twice. Give their numbers, as in [1,2]:"
        return "\n".join([heading, *(f"  {index + 1}    # {label!r}" for index, label in labels.items())])
    return "\n".join(
        [
            f"Cannot tell which column of {where} holds the text. Add one of these:",
            *(f"  data.text_column={index + 1}    # {label!r}" for index, label in labels.items()),
            "Several questions are read with data.questions=[1,2], and data.text_column=[1,2] joins two columns.",
            "Add data.header=false if no row names the columns.",
        ]
    )


def _cells(sample: Sequence[Sequence[Any]], index: int) -> list[Any]:
    return [row[index] for row in sample if index < len(row) and row[index] is not None]


def _holds_conversations(cells: list[Any]) -> bool:
    """Tells whether a column's cells are conversations. A list of tags or tokens is none."""
    filled = [cell for cell in cells if not isinstance(cell, str) or cell.strip()]
    if not filled or (turns_of(filled[0]) is None and not any(map(has_user, filled))):
        return False
    turns = [turn for cell in filled for turn in turns_of(cell) or ()]
    return any(turn.role for turn in turns) or mean_words([turn.text for turn in turns]) >= _WORDS_IN_PROSE


def opens_with_digit(cells: Sequence[str]) -> bool:
    """Tells whether all cells start with a digit, as those in a column of numbers or dates do."""
    return bool(cells) and all(cell.lstrip(" -")[:1].isdigit() for cell in cells)


def _is_varied(cells: Sequence[str]) -> bool:
    return len(set(cells)) > len(cells) / 2


def is_name(cell: str) -> bool:
    """Tells whether a cell could be a column's name, and not a number, a date or a sentence."""
    text = cell.strip()
    return text[:1].isalpha() and _words(text) <= _MOST_WORDS_IN_NAME and not text.endswith((".", "!", "?", "。"))


def column_of(rows: Sequence[Sequence[Any]], index: int) -> list[str]:
    """Returns the column's cells that hold text."""
    return [row[index] for row in rows if index < len(row) and isinstance(row[index], str) and row[index].strip()]


def mean_words(cells: Sequence[str]) -> float:
    """Returns the mean number of words in a cell, or 0 if there are no cells."""
    return fmean(map(_words, cells)) if cells else 0


def _words(text: str) -> float:
    """Counts a text's words. Chinese, Japanese and Thai have no spaces, and about two characters to a word."""
    return len(_WORD.findall(UNSPACED.sub(" ", text))) + len(UNSPACED.findall(text)) / 2


def _prose_columns(names: Sequence[str], sample: Sequence[Sequence[Any]]) -> list[int]:
    """Returns the indices of the columns with several words to a cell, and few repeats.

    There are none if the names look like a row of data.
    """
    columns = [column_of(sample, index) for index in range(len(names))]
    typed = [name for name, cells in zip(names, columns, strict=True) if opens_with_digit(cells)]
    names_typed_columns = bool(typed) and not any(opens_with_digit([name]) for name in typed)
    is_data = (
        name in cells or (name.strip() and not (is_name(name.lstrip("_#")) or names_typed_columns or "?" in name))
        for name, cells in zip(names, columns, strict=True)
    )
    if any(is_data) or (typed and not names_typed_columns):
        return []
    return [index for index, cells in enumerate(columns) if is_prose(cells)]


def is_prose(cells: Sequence[str]) -> bool:
    """Tells whether a column's filled cells have several words each, and few repeats."""
    return mean_words(cells) >= _WORDS_IN_PROSE and _is_varied(cells) and not turns_of(cells[0])


def stated(names: Sequence[str], wanted: object) -> list[int]:
    """Returns the indices of the columns that the user means.

    Args:
        names: The columns' names.
        wanted: A name, in which case and spacing do not count, or else a number from 1.
    """
    named = [index for index, name in enumerate(names) if _plain(name) == _plain(wanted)]
    if not named and len(set(names)) < len(names):
        return stated(unique_names(names), wanted)
    return named or ([wanted - 1] if isinstance(wanted, int) and 1 <= wanted <= len(names) else [])


def _usual(names: Sequence[str], usual: Sequence[str]) -> list[int]:
    """Returns the indices of the columns with a usual name.

    The first usual name wins outright; among the others, several matches are a doubt.
    """
    return stated(names, usual[0]) or [index for index, name in enumerate(names) if _plain(name) in usual]


def flatten(record: Mapping[str, Any], depth: int = _MOST_NESTING) -> dict[str, Any]:
    """Joins the names of nested fields with dots, down to ``depth`` levels.

    So ``{"translation": {"en": x}}`` becomes ``{"translation.en": x}``.
    """
    flat = {}
    for name, value in record.items():
        if isinstance(value, Mapping) and depth:
            flat.update({f"{name}.{inner}": item for inner, item in flatten(value, depth - 1).items()})
        else:
            flat[str(name)] = value
    return flat
