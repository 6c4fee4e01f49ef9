"""Reads subtitles in SubRip or WebVTT. Each cue is a text."""

import html
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from domainclust.corpus.files.decoding import MAX_LINE_CHARACTERS, TextFile
from domainclust.corpus.rows import Columns, Reading, RecordWriter, Row, make_row, with_suffix
from domainclust.errors import DomainclustError
from domainclust.storage.atomic import atomic_file
from domainclust.storage.spreadsheet import csv_output

TIMES = re.compile(r"\s*((?:\d+:)?\d+:\d\d?[.,]\d+)\s*-->\s*((?:\d+:)?\d+:\d\d?[.,]\d+)")
_STYLING = re.compile(r"</?(?:[biuvc]|font|lang|ruby|rt)(?:[ .][^<>]*+)?>|<[\d:.]++>|\{\\[^{}]*+\}", re.IGNORECASE)
_INSTANT = 0.05  # Seconds.


class Cue(NamedTuple):
    """Holds one subtitle, with its times and the lines that it was written in."""

    lines: list[str]  # They include its number and its times.
    start: str
    end: str
    text: str


class SubtitleReader:
    """Reads a row from each cue of a subtitle file."""

    def __init__(self, file: TextFile, kind: str) -> None:
        self.path, self.file, self.layout = file.path, file, (kind,)

    @property
    def reading(self) -> Reading:
        return Reading("subtitles, a cue a text", self.file.encoding)

    def rows(self) -> Iterator[Row]:
        shown, last_end = "", None  # The last line of the cue before, and when that cue ended.
        for lines in self._blocks():
            index, times = next(
                ((at, found) for at, line in enumerate(lines[:2]) if (found := TIMES.match(line))), (0, None)
            )
            if times is None:  # The header, a note or a style.
                continue
            texts = [text for line in lines[index + 1 :] if (text := " ".join(_STYLING.sub("", line).split()))]
            # Automatic captions roll: a cue shows the line before it again, above its own or for an instant alone.
            is_instant = _seconds(times[2]) - _seconds(times[1]) < _INSTANT
            is_repeat = texts[:1] == [shown] and not shown.startswith("-")  # A dash marks a new speaker.
            rolls = is_repeat and times[1] == last_end and (len(texts) > 1 or is_instant)
            shown = texts[-1] if texts else ""
            last_end = times[2]
            new = texts[1:] if rolls else texts
            if new or not (rolls or is_instant):
                text = " ".join(html.unescape(" ".join(new)).split())
                yield make_row(text, None, Cue(lines, times[1], times[2], text))

    def cells(self, record: Any) -> dict[str, Any]:
        return {}

    @contextmanager
    def writer(self, stem: Path, added: Columns) -> Iterator[RecordWriter]:
        """Writes the cues as they were or, since they have no room for more columns, with those as CSV."""
        if added:
            with csv_output(with_suffix(stem, "csv"), ["start", "end", "text", *added]) as write_row:
                yield lambda cue, values: write_row([cue.start, cue.end, cue.text, *values])
            return
        with atomic_file(with_suffix(stem, self.layout[0])) as file:
            if self.layout == ("vtt",):
                file.write("WEBVTT\n\n")

            def write(cue: Cue, _: Sequence[Any]) -> None:
                file.write("\n".join(cue.lines) + "\n\n")

            yield write

    def _blocks(self) -> Iterator[list[str]]:
        """Yields the lines of each cue, and of what stands between cues.

        Some files lack the empty line before a cue, and some have one within it.
        """
        lines, length, is_parted = list[str](), 0, False
        for line in self.file.lines():
            if not line.strip():
                is_blank_text = bool(line) and bool(lines) and bool(TIMES.match(lines[-1]))  # As YouTube writes.
                is_parted = is_parted or not is_blank_text
                continue
            if TIMES.match(line):
                name = [lines.pop()] if lines and not is_parted and lines[-1].strip().isdecimal() else []
                is_name_alone = len(lines) == 1 and not is_parted and not TIMES.match(lines[0])
                if not is_name_alone:
                    yield lines
                    lines, length = name, 0
            elif is_parted and (self.layout == ("vtt",) or line.strip().isdecimal()):
                yield lines
                lines, length = [], 0
            lines.append(line)
            is_parted = False
            if (length := length + len(line)) > MAX_LINE_CHARACTERS:
                raise DomainclustError(f"A cue of {self.path} is past {MAX_LINE_CHARACTERS:,} characters. Split it.")
        yield lines


def _seconds(time: str) -> float:
    parts = reversed(time.replace(",", ".").split(":"))
    return sum(float(part) * 60**place for place, part in enumerate(parts))
