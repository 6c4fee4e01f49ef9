"""Plain text, a sentence a line, alone or as line-aligned parallel files."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import copy
from itertools import islice
from pathlib import Path
from typing import Any

from domainclust.corpus.files.decoding import TextFile
from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import Columns, Reading, RecordWriter, Row, make_row, with_suffix
from domainclust.corpus.shapes import LINES_LOOKED_AT, is_named_as_log_or_code, sign_of_records
from domainclust.errors import DomainclustError
from domainclust.storage.atomic import atomic_file
from domainclust.storage.spreadsheet import csv_output

_REMEDY = (
    "Each line is still read as a text of its own, so the topics may only be kinds of line. Export the records as CSV "
    "or JSON Lines, with a text in each row. If the lines are what you want, data.format=text ends this warning."
)


class PlainReader:
    def __init__(self, sides: dict[str, Path], clustered_side: str, options: DataOptions) -> None:
        self.sides = {suffix: TextFile(sides[suffix], options.encoding) for suffix in sorted(sides)}
        self.side, self.layout = clustered_side, ("plain", *self.sides)
        self.path = sides[clustered_side]
        lines_are_wanted = options.format == "text" or is_named_as_log_or_code(self.path.name)
        sign = (
            None if lines_are_wanted else sign_of_records(list(islice(self.sides[self.side].lines(), LINES_LOOKED_AT)))
        )
        self._warnings = (f"{self.path} does not look like prose: {sign}. {_REMEDY}",) if sign else ()

    @property
    def reading(self) -> Reading:
        name = f"parallel text, the {self.side} side" if len(self.sides) > 1 else "plain text"
        return Reading(name, self.sides[self.side].encoding, warnings=self._warnings)

    def rows(self) -> Iterator[Row]:
        if len(self.sides) > 1:
            counts = {side.path: sum(1 for _ in side.lines()) for side in self.sides.values()}
            if len(set(counts.values())) > 1:
                found = " but ".join(f"{path} has {count} lines" for path, count in counts.items())
                raise DomainclustError(f"The parallel files are not aligned: {found}. Mend them, or move one away.")
        index = list(self.sides).index(self.side)
        for lines in zip(*(side.lines() for side in self.sides.values()), strict=True):
            yield make_row(lines[index], None, lines)

    def pieces(self, size: int) -> list["PlainReader"]:
        pieces = []
        for file in self.sides[self.side].pieces(size) if len(self.sides) == 1 else ():
            pieces.append(copy(self))
            pieces[-1].sides = {self.side: file}
        return pieces

    def cells(self, record: Any) -> dict[str, Any]:
        return {}

    @contextmanager
    def writer(self, stem: Path, added: Columns) -> Iterator[RecordWriter]:
        """Lines have no room for more columns, so with those they become CSV, with a column for each side."""
        if added:
            names = list(self.sides) if len(self.sides) > 1 else ["text"]
            with csv_output(with_suffix(stem, "csv"), [*names, *added]) as write_row:
                yield lambda lines, values: write_row([*lines, *values])
            return
        with ExitStack() as stack:
            files = [stack.enter_context(atomic_file(with_suffix(stem, suffix))) for suffix in self.sides]

            def write(lines: tuple[str, ...], _: Sequence[Any]) -> None:
                for file, line in zip(files, lines, strict=True):
                    file.write(line + "\n")

            yield write
