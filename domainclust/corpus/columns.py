"""Which column holds the text, and which the label."""

from collections.abc import Mapping, Sequence
from typing import Any

from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import tidy
from domainclust.errors import DomainclustError

TEXT_NAMES = ("text", "sentence", "sentences", "content", "body", "document", "utterance", "satz")
LABEL_NAMES = ("label", "domain", "category", "topic", "class")


def _plain(name: object) -> str:
    return tidy(str(name)).strip().casefold()


def text_candidates(names: Sequence[str], options: DataOptions) -> list[int]:
    if options.text_column is not None:
        return _stated(names, options.text_column)
    return _usual(names, (*TEXT_NAMES, _plain(options.language), f"translation.{_plain(options.language)}"))


def find_columns(names: Sequence[str], options: DataOptions, where: object) -> tuple[int, int | None]:
    """The positions of the text column and, if there is one, the label column."""
    listed = ", ".join(repr(name.strip()[:40]) for name in names[:30])
    texts = [0] if len(names) == 1 and options.text_column is None else text_candidates(names, options)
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


def _stated(names: Sequence[str], wanted: object) -> list[int]:
    named = [place for place, name in enumerate(names) if _plain(name) == _plain(wanted)]
    return named or ([wanted - 1] if isinstance(wanted, int) and 1 <= wanted <= len(names) else [])


def _usual(names: Sequence[str], usual: Sequence[str]) -> list[int]:
    """The first usual name wins outright; among the others, several matches are a doubt."""
    return _stated(names, usual[0]) or [place for place, name in enumerate(names) if _plain(name) in usual]


def flatten(record: Mapping[str, Any]) -> dict[str, Any]:
    """``{"translation": {"en": x}}`` becomes ``{"translation.en": x}``."""
    flat = {}
    for name, value in record.items():
        if isinstance(value, Mapping):
            flat.update({f"{name}.{inner}": item for inner, item in value.items()})
        else:
            flat[str(name)] = value
    return flat
