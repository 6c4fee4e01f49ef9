"""Reads a meeting's transcript, in which each turn's speaker and time stand on a line of their own."""

from collections.abc import Iterator
from itertools import pairwise

import regex

from domainclust.corpus.exports.record import Record, RecordFormat, blocks_of, joined
from domainclust.corpus.files.decoding import TextFile

_TIME = r"[\[(]?(?P<time>\d{1,3}:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?)[\])]?"
# Such as "Speaker 2", "Oakhollow, Mira (Guest)" or "Jan van Dam". Only small words may start in lower case.
_FURTHER_WORD = r"[\p{Lu}\p{Lo}\d(|-][^\s:\[\]]{0,30}|\p{Ll}{1,3}(?= \p{Lu})"
_NAME = rf"(?:[\p{{Lu}}\p{{Lo}}]|\p{{Ll}}\p{{Lu}})[^\s:\[\]]{{0,30}}(?: (?:{_FURTHER_WORD})){{0,5}}?"
# In brackets, any name will do, as in "[phone 2]".
_SPEAKER = rf"(?:\[(?P<speaker>\p{{L}}[^\[\]]{{0,60}})\]|\[?(?P<speaker>{_NAME})\]?)"
_HEADER = regex.compile(rf"\s*(?:{_SPEAKER}[\s|,–-]+{_TIME}:?|{_TIME}[\s|–-]+{_SPEAKER}:?)\s*")
_LONGEST_HEADER = 100
_LEAST_TURNS = 3
_LEAST_SHARE = 0.15  # At least this share of the lines are headers. It is low, as a long turn has several lines.


def is_transcript(lines: list[str]) -> bool:
    """Tells whether a file's first lines that are not blank are a transcript's.

    In one, somebody speaks twice, and most headers have text below them.
    """
    headers = list(map(_header_in, lines))
    speakers = [header["speaker"] for header in headers if header]
    are_many = len(speakers) >= max(_LEAST_TURNS, _LEAST_SHARE * len(lines))
    are_apart = sum(bool(first and second) for first, second in pairwise(headers)) <= len(speakers) / 4
    return are_many and are_apart and len(set(speakers)) < len(speakers)


def _header_in(line: str) -> "regex.Match[str] | None":
    return _HEADER.fullmatch(line) if len(line) <= _LONGEST_HEADER else None


def _turns(file: TextFile) -> Iterator[Record]:
    blocks = blocks_of(file, _header_in)
    if title := joined(next(blocks)).strip():
        yield Record({"speaker": "", "time": "", "text": title}, title)
    for lines in blocks:
        header = _header_in(lines[0])
        assert header is not None
        text = "\n".join(filter(None, map(str.strip, lines[1:])))
        yield Record({"speaker": header["speaker"], "time": header["time"], "text": text}, joined(lines))


TRANSCRIPT = RecordFormat("a transcript, a turn a text", "txt", _turns, ("text",))
