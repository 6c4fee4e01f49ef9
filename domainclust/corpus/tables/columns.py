"""Which column holds the text, and which the label."""

import re
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import tidy
from domainclust.corpus.words import UNSPACED
from domainclust.errors import DomainclustError

TEXT_NAMES = ("text", "sentence", "sentences", "content", "body", "document", "utterance", "satz")
LABEL_NAMES = ("label", "domain", "category", "topic", "class")
SAMPLE_ROWS = 50
_WORDS_IN_PROSE = 2.3  # Above that of people's names.
_MOST_WORDS_IN_NAME = 3
_WORD = re.compile(r"(?<!\S)\S*?[^\W\d_]")


def _plain(name: object) -> str:
    return tidy(str(name)).strip().casefold()


def text_candidates(names: Sequence[str], options: DataOptions) -> list[int]:
    if options.text_column is not None:
        return _stated(names, options.text_column)
    return _usual(names, (*TEXT_NAMES, _plain(options.language), f"translation.{_plain(options.language)}"))


def find_columns(
    names: Sequence[str], sample: Sequence[Sequence[Any]], options: DataOptions, where: object
) -> tuple[int, int | None]:
    """The positions of the text column and, if there is one, the label column. ``sample`` is the first rows."""
    listed = ", ".join(repr(name.strip()[:40]) for name in names[:30])
    texts = text_candidates(names, options)
    if not texts and options.text_column is None:
        texts = [0] if len(names) == 1 else _prose_columns(names, sample)
    if len(texts) != 1:
        raise DomainclustError(
            f"Cannot tell which column of {where} holds the text. Its columns are {listed}. "
            "Set data.text_column to a name or a number from 1, and data.header=false if no row names them."
        )
    if not options.labels:
        return texts[0], None
    stated = options.label_column is not None
    labels = _stated(names, options.label_column) if stated else _usual(names, LABEL_NAMES)
    if len(labels) > 1 or (stated and not labels):
        raise DomainclustError(
            f"Cannot tell which column of {where} holds the label. Its columns are {listed}. "
            "Set data.label_column, or data.labels=false."
        )
    return texts[0], labels[0] if labels and labels != texts else None


def is_name(cell: str) -> bool:
    """Whether a cell could be a column's name, and not a number, a date or a sentence."""
    text = cell.strip()
    return text[:1].isalpha() and _words(text) <= _MOST_WORDS_IN_NAME and not text.endswith((".", "!", "?", "。"))


def column_of(rows: Sequence[Sequence[Any]], index: int) -> list[str]:
    """The column's cells that hold text."""
    return [row[index] for row in rows if index < len(row) and isinstance(row[index], str) and row[index].strip()]


def mean_words(cells: Sequence[str]) -> float:
    return fmean(map(_words, cells)) if cells else 0


def _words(text: str) -> float:
    """Chinese, Japanese and Thai have no spaces, and about two characters to a word."""
    return len(_WORD.findall(UNSPACED.sub(" ", text))) + len(UNSPACED.findall(text)) / 2


def _prose_columns(names: Sequence[str], sample: Sequence[Sequence[Any]]) -> list[int]:
    """Those with several words to a cell, and few repeats. There are none if the names look like a row of data."""
    columns = [column_of(sample, index) for index in range(len(names))]
    is_data = (
        name in cells or (name.strip() and not is_name(name.lstrip("_#")))
        for name, cells in zip(names, columns, strict=True)
    )
    if any(is_data):
        return []
    is_prose = (mean_words(cells) >= _WORDS_IN_PROSE and len(set(cells)) > len(cells) / 2 for cells in columns)
    return [index for index, found in enumerate(is_prose) if found]


def _stated(names: Sequence[str], wanted: object) -> list[int]:
    named = [index for index, name in enumerate(names) if _plain(name) == _plain(wanted)]
    return named or ([wanted - 1] if isinstance(wanted, int) and 1 <= wanted <= len(names) else [])


def _usual(names: Sequence[str], usual: Sequence[str]) -> list[int]:
    """The first usual name wins outright; among the others, several matches are a doubt."""
    return _stated(names, usual[0]) or [index for index, name in enumerate(names) if _plain(name) in usual]


def flatten(record: Mapping[str, Any]) -> dict[str, Any]:
    """``{"translation": {"en": x}}`` becomes ``{"translation.en": x}``."""
    flat = {}
    for name, value in record.items():
        if isinstance(value, Mapping):
            flat.update({f"{name}.{inner}": item for inner, item in value.items()})
        else:
            flat[str(name)] = value
    return flat
