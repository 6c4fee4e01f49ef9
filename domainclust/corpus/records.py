"""Writes records back in the format that they came in."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from domainclust.corpus.questions import table_of
from domainclust.corpus.rows import Columns, Part, RecordWriter


class RecordFiles(ExitStack):
    """Writes records under named stems in their input's format, opening each file when it is first needed.

    Args:
        folder: Where the files go.
        added: The columns to add to each record, with their types.
        is_whole_file: Whether the records are those of one file, so that all else in that may be kept too.
    """

    def __init__(self, folder: Path, added: Columns | None = None, is_whole_file: bool = False) -> None:
        super().__init__()
        self._is_whole_file = is_whole_file
        self._folder, self._added = folder, added or {}
        self._writers: list[tuple[Any, dict[str, RecordWriter], str]] = []
        self._kinds: Counter[str] = Counter()

    def write(self, stem: str, part: Part, record: Any, values: Sequence[Any] = ()) -> None:
        """Writes one record.

        Args:
            stem: The file's name without its suffix. A second table with other columns gets ``-2`` after it.
            part: The part that the record was read from.
            record: The record, as its reader gave it.
            values: Its values for the added columns.
        """
        layout = part.reader.layout
        known = next((entry for entry in self._writers if entry[0] == layout), None)
        if known is None:  # Two tables with different columns cannot share a file.
            self._kinds[layout[0]] += 1
            known = (layout, {}, "" if self._kinds[layout[0]] == 1 else f"-{self._kinds[layout[0]]}")
            self._writers.append(known)
        _, writers, ending = known
        if stem not in writers:
            reader = table_of(part)
            writer = getattr(reader, "whole_writer", reader.writer) if self._is_whole_file else reader.writer
            writers[stem] = self.enter_context(writer(self._folder / f"{stem}{ending}", self._added))
        writers[stem](record, values)
