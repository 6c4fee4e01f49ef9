"""What the adapter of a text format gives."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from domainclust.corpus.files.decoding import MAX_LINE_CHARACTERS, TextFile
from domainclust.errors import DomainclustError


class Record(NamedTuple):
    fields: dict[str, str]
    source: str  # As the file has it, so that it can be written back.


class RecordFormat(NamedTuple):
    name: str  # As users are told it.
    suffix: str
    read: Callable[[TextFile], Iterator[Record]]
    text_columns: tuple[str, ...]


def blocks_of(file: TextFile, starts_block: Callable[[str], object]) -> Iterator[list[str]]:
    """The file's lines, cut before each that starts a block. The first block has any lines before those."""
    block, length = list[str](), 0
    for number, line in enumerate(file.lines(), start=1):
        if starts_block(line):
            yield block
            block, length = [], 0
        block.append(line)
        if (length := length + len(line) + 1) > MAX_LINE_CHARACTERS:
            raise DomainclustError(
                f"The record at line {number} of {file.path} is past the limit of {MAX_LINE_CHARACTERS:,} characters. "
                "Take it out, or set data.format=text to read lines."
            )
    yield block


def joined(lines: Iterable[str]) -> str:
    return "\n".join(lines).strip("\n")
