"""Plain text, a sentence a line, alone or as line-aligned parallel files."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from domainclust.corpus.decoding import TextFile
from domainclust.corpus.rows import RecordWriter, Row, make_row, with_suffix
from domainclust.errors import DomainclustError
from domainclust.storage.atomic import atomic_file


class PlainReader:
    def __init__(self, sides: dict[str, Path], clustered_side: str, encoding: str | None) -> None:
        self.sides = {suffix: TextFile(sides[suffix], encoding) for suffix in sorted(sides)}
        self.place = list(self.sides).index(clustered_side)
        self.layout = ("plain", *self.sides)

    def rows(self) -> Iterator[Row]:
        if len(self.sides) > 1:
            counts = {side.path: sum(1 for _ in side.lines()) for side in self.sides.values()}
            if len(set(counts.values())) > 1:
                found = " but ".join(f"{path} has {count} lines" for path, count in counts.items())
                raise DomainclustError(f"The parallel files are not aligned: {found}. Mend them, or move one away.")
        for lines in zip(*(side.lines() for side in self.sides.values()), strict=True):
            yield make_row(lines[self.place], None, lines)

    @contextmanager
    def writer(self, stem: Path) -> Iterator[RecordWriter]:
        with ExitStack() as stack:
            files = [stack.enter_context(atomic_file(with_suffix(stem, suffix))) for suffix in self.sides]

            def write(lines: tuple[str, ...]) -> None:
                for file, line in zip(files, lines, strict=True):
                    file.write(line + "\n")

            yield write
