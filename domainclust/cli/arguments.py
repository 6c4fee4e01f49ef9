"""Letting users type paths and names as they are, though Hydra's grammar would reject or expand many."""

import os
from pathlib import Path

from hydra.core.override_parser.types import Quote, QuotedString

from domainclust.tasks.folder import escape_interpolations

_PATH_KEYS = ("data.path", "encoder.path", "output_dir", "cache_dir", "model", "select.seed", "tables.word_vectors")
_NAME_KEYS = ("encoder.name", "encoder.partner", "encoder.revision", "engine.address", "data.url", "data.name")
_WORD_KEYS = ("data.subset", "data.split", "data.language", "data.encoding")
_COLUMN_KEYS = ("data.text_column", "data.label_column")


def quote_text_values(arguments: list[str]) -> list[str]:
    sweeping = "-m" in arguments or "--multirun" in arguments
    return [_quote(argument, sweeping) for argument in arguments]


def _quote(argument: str, sweeping: bool) -> str:
    key, equals, value = argument.partition("=")
    name = key.lstrip("+")
    if not equals or name not in (*_PATH_KEYS, *_NAME_KEYS, *_WORD_KEYS, *_COLUMN_KEYS) or value == "null":
        return argument
    if (len(value) > 1 and value[0] == value[-1] in "'\"") or (name in _COLUMN_KEYS and value.isdecimal()):
        return argument
    is_list = sweeping and name not in ("output_dir", "cache_dir") and not os.path.lexists(value)
    texts = [
        str(Path(text).expanduser()) if text.startswith("~/") else text
        for text in (value.split(",") if is_list else [value])
    ]
    return f"{key}={','.join(QuotedString(escape_interpolations(text), Quote.single).with_quotes() for text in texts)}"
