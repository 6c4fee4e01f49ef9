"""A JSON object a line."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from domainclust.storage.atomic import atomic_file

# JSON allows these raw, but many programs take them for line ends.
_LINE_BREAKS = {ord(character): f"\\u{ord(character):04x}" for character in "\x85\u2028\u2029"}


def write_json_lines(path: Path, records: Iterable[Mapping[str, Any]]) -> None:
    encode = json.JSONEncoder(ensure_ascii=False).encode
    with atomic_file(path) as file:
        for line in map(encode, records):
            file.write((line if line.isascii() else line.translate(_LINE_BREAKS)) + "\n")
