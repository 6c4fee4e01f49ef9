"""Settings, written as the command line takes them."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np


def written(value: Any) -> str:
    from hydra.core.override_parser.types import Quote, QuotedString  # Importing the package must not import Hydra.

    if isinstance(value, list | tuple):
        return f"[{','.join(map(written, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{written(each)}" for key, each in value.items()) + "}"
    return QuotedString(value, Quote.single).with_quotes() if isinstance(value, str) else json.dumps(value)


def escape_interpolations(text: str) -> str:
    """So that OmegaConf reads ``${...}`` as text."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def plain(value: Any) -> Any:
    """Settings from Python may be paths or NumPy numbers."""
    if isinstance(value, dict):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return escape_interpolations(str(value)) if isinstance(value, str | Path) else value
