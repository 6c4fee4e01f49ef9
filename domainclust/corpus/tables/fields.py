"""Rows from records whose fields have names."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from domainclust.corpus.files.decoding import MAX_LINE_CHARACTERS
from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import Row, make_row
from domainclust.corpus.tables.columns import SAMPLE_ROWS, find_columns, flatten
from domainclust.errors import DomainclustError


class NamedFields:
    """Finds the text's and the label's names as it reads."""

    def __init__(self, options: DataOptions, where: object) -> None:
        self.options, self.where = options, where
        self.text_name: str | None = None
        self.label_name: str | None = None

    def rows(self, pairs: Iterable[tuple[Any, Any]]) -> Iterator[Row]:
        """From pairs of parsed fields and the record to keep."""
        flat = ((flatten(fields) if isinstance(fields, Mapping) else fields, record) for fields, record in pairs)
        head, known_names = list(islice(flat, SAMPLE_ROWS)), set[str]()
        sample = [fields for fields, _ in head if isinstance(fields, dict)]
        for number, (fields, record) in enumerate(chain(head, flat), start=1):
            if not isinstance(fields, dict):
                yield make_row(self.text_of(fields, number), None, record)
                continue
            # A label may be absent from the first rows, so each new set of names is looked at.
            may_bring_label = self.label_name is None and self.text_name in fields and not known_names >= fields.keys()
            if self.text_name is None or may_bring_label:
                known_names.update(fields)
                self._find_names(list(fields), sample)
            if self.text_name is None or self.text_name not in fields:
                raise self._no_text(number)
            label = None if self.label_name is None else fields.get(self.label_name)
            yield make_row(self.text_of(fields[self.text_name], number), label, record)

    def _find_names(self, names: list[str], sample: list[dict[str, Any]]) -> None:
        options = self.options if self.text_name is None else replace(self.options, text_column=self.text_name)
        values = [[fields.get(name) for name in names] for fields in sample]
        text, label = find_columns(names, values, options, self.where)
        self.text_name, self.label_name = names[text], None if label is None else names[label]

    def text_of(self, value: Any, number: int) -> str:
        if isinstance(value, list | dict):
            raise self._no_text(number)
        text = value.decode(errors="replace") if isinstance(value, bytes) else "" if value is None else str(value)
        require_modest_text(text, number, self.where)
        return text

    def _no_text(self, number: int) -> DomainclustError:
        return DomainclustError(
            f"Row {number} of {self.where} has no text in {self.text_name or 'text'!r}. Check data.text_column."
        )


def require_modest_text(text: str, number: int, where: object) -> None:
    if len(text) > MAX_LINE_CHARACTERS:
        raise DomainclustError(f"Row {number} of {where} is past {MAX_LINE_CHARACTERS:,} characters. Split it.")
