"""A model records here how its text was read, so that new text is read in the same way."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from domainclust.corpus.corpus import Corpus
from domainclust.corpus.options import DataOptions
from domainclust.storage.state import storable


@storable("text_reading")
@dataclass(frozen=True)
class TextReading:
    """These are the ``data.*`` settings that make a text of a row. None stands for the default, or for not known."""

    unit: str | None = None
    text_column: tuple[str | int, ...] | None = None
    roles: tuple[str, ...] | None = None
    header: bool | None = None
    language: str | None = None
    vector_column: str | int | None = None
    only_lines: bool | None = None
    questions: tuple[str | int, ...] | None = None
    question_column: str | int | None = None

    @classmethod
    def of_settings(cls, data: dict[str, Any]) -> "TextReading":
        """Takes the reading from the section ``data`` of a configuration."""
        values = {each.name: data.get(each.name) for each in fields(cls)}
        for name in ("text_column", "roles", "questions"):
            if (value := values[name]) is not None:
                values[name] = tuple(value) if isinstance(value, list | tuple) else (value,)
        return cls(**values)

    @classmethod
    def of(cls, corpus: Corpus, options: DataOptions) -> "TextReading":
        """Records how a corpus was read, with the columns that were really taken, by their names."""
        data = asdict(options) | {"only_lines": options.only_lines or None}
        found = {reading.text_columns for reading in corpus.readings if reading.text_columns}
        vectors = {reading.vector_column for reading in corpus.readings if reading.vector_column}
        if len(found) == 1 and _are_unique(names := found.pop(), corpus):
            data["text_column"] = names
        if options.questions:
            data["questions"], data["text_column"] = data["text_column"], None
        elif options.question_column is not None:
            data["question_column"] = corpus.question_column or options.question_column
        if len(vectors) == 1:
            data["vector_column"] = vectors.pop()
        return cls.of_settings(data)

    def as_settings(self) -> dict[str, Any]:
        """Returns the settings that are known, as a configuration holds them."""
        values = {name: list(value) if isinstance(value, tuple) else value for name, value in asdict(self).items()}
        if self.text_column and len(self.text_column) == 1:
            values["text_column"] = self.text_column[0]
        return {name: value for name, value in values.items() if value is not None}


def _are_unique(names: tuple[str, ...], corpus: Corpus) -> bool:
    """Tells whether no other column has one of these names. A survey's often do, and then only a number is clear."""
    return all(part.reader.layout[1:].count(name) <= 1 for part in corpus.parts[:1] for name in names)
