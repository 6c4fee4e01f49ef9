"""Gives each row the question that it answers, for ``data.questions`` and ``data.question_column``."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import Columns, Part, Reader, Reading, RecordWriter, Row, as_text, tidy
from domainclust.errors import DomainclustError


class QuestionReader:
    """Reads a table through its own reader. A table with a column for each question gives a row for each answer.

    Those rows share their record, and a blank answer is a blank row, so every record gives the same number of rows.
    """

    def __init__(self, table: Reader) -> None:
        self.table, self.path = table, table.path

    @property
    def layout(self) -> tuple[Any, ...]:
        return self.table.layout

    @property
    def reading(self) -> Reading:
        return self.table.reading

    def rows(self) -> Iterator[Row]:
        for row in self.table.rows():
            reading, cells = self.reading, self.cells(row.record)
            if reading.question_column is None:  # Only a table's reader knows that column.
                raise DomainclustError("Questions need a corpus with columns, such as a CSV file. Give it one.")
            if not reading.questions:
                question = " ".join(tidy(as_text(cells.get(reading.question_column))).split())
                yield row._replace(question=question or None)
            for column, question in zip(reading.text_columns, reading.questions, strict=False):
                yield row._replace(text=tidy(as_text(cells.get(column))), question=question)

    def cells(self, record: Any) -> Mapping[str, Any]:
        return self.table.cells(record)

    def writer(self, stem: Path, added: Columns) -> AbstractContextManager[RecordWriter]:
        return self.table.writer(stem, added)


def with_questions(parts: Sequence[Part], options: DataOptions) -> list[Part]:
    """Returns the parts, with readers that tell each row's question if the settings name any."""
    return [part._replace(reader=QuestionReader(part.reader)) if options.has_questions else part for part in parts]


def question_cell(part: Part, row: Row) -> dict[str, str | None]:
    """Returns the question as one more cell, where it heads a column and so is in no cell of the record."""
    reading = part.reader.reading
    return {str(reading.question_column): row.question} if reading.questions else {}


def is_further_answer(part: Part, row: Row) -> bool:
    """Tells whether a row shares its record with the row before it."""
    return row.question in part.reader.reading.questions[1:]


def table_of(part: Part) -> Reader:
    """Returns the reader of a part's format, whether or not it is read by questions."""
    return part.reader.table if isinstance(part.reader, QuestionReader) else part.reader
