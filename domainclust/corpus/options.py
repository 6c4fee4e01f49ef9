"""Defines the ``data.*`` settings."""

import codecs
from dataclasses import dataclass

from domainclust.errors import DomainclustError, require_choice, require_count

PAPER_ROWS_PER_DOMAIN = 2000
_FORMATS = ("text", "csv", "tsv", "jsonl", "json", "parquet", "xlsx", "tmx")


@dataclass(frozen=True)
class DataOptions:
    """Holds the ``data.*`` settings, and refuses values that cannot be right."""

    source: str = "sample"
    path: str | None = None
    split: str = "dev"
    language: str = "en"
    per_domain: int | str | None = "auto"
    seed: int = 0
    format: str = "auto"
    encoding: str | None = None
    header: bool = True
    text_column: str | int | tuple[str | int, ...] | None = None
    label_column: str | int | None = None
    labels: bool = True
    url: str | None = None
    name: str | None = None
    subset: str | None = None
    unit: str = "line"
    sheet: str | int | None = None
    only_split: bool = False  # data.split was asked for, so it applies to any folder, and not only the paper's corpus.
    only_lines: bool = False  # data.unit=line was asked for, so no text file is guessed to be one document.
    clean: bool = False
    time_column: str | int | None = None
    group_column: str | int | None = None
    vector_column: str | int | None = None
    questions: tuple[str | int, ...] | None = None  # Columns that are each an open question.
    question_column: str | int | None = None
    roles: tuple[str, ...] | None = None  # None reads a conversation's user, where it has one.

    def __post_init__(self) -> None:
        require_choice("data.source", self.source, ("sample", "multidomain", "hub", "none"))
        require_choice("data.format", self.format, ("auto", *_FORMATS))
        require_choice("data.unit", self.unit, ("line", "file", "sentence"))
        if self.vector_column is not None and self.unit != "line":
            raise DomainclustError("data.vector_column has a vector for each row of a table. Leave out data.unit.")
        if isinstance(self.text_column, list):
            object.__setattr__(self, "text_column", tuple(self.text_column) or None)
        if self.questions is not None:
            self._settle_questions()
        if self.roles is not None:
            roles = self.roles if isinstance(self.roles, list | tuple) else [self.roles]
            object.__setattr__(self, "roles", tuple(map(str, roles)) or None)
        require_count("data.seed", self.seed, least=0)
        if self.per_domain not in ("auto", "all", None):
            require_count("data.per_domain", self.per_domain)
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(str(self.encoding)).name)
            except LookupError:
                raise DomainclustError(f"data.encoding={self.encoding} is unknown. Try utf-8 or cp1252.") from None

    def _settle_questions(self) -> None:
        """Makes the questions' columns the columns of text, so that every reader finds them as it finds those."""
        given = tuple(self.questions) if isinstance(self.questions, list | tuple) else (self.questions,)
        object.__setattr__(self, "questions", given or None)
        if not given:
            return
        rivals = {"question_column": self.question_column, "vector_column": self.vector_column}
        rivals["text_column"] = None if self.text_column == given else str(self.text_column or "") or None
        if rival := next((name for name, value in rivals.items() if value is not None), None):
            raise DomainclustError(f"data.questions makes a row of each answer, so it does not go with data.{rival}.")
        object.__setattr__(self, "text_column", given)

    @property
    def has_questions(self) -> bool:
        """Tells whether each row answers one of several questions."""
        return self.questions is not None or self.question_column is not None

    @property
    def asks_for_split(self) -> bool:
        """Tells whether data.split was chosen, and is not just the default."""
        return self.only_split or self.split != DataOptions.split
