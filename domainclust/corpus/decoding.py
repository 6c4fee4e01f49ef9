"""Bytes to lines: gzip, character encodings, line ends, and the limits on each."""

import codecs
import gzip
import io
import logging
import re
import zlib
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import IO, cast

from domainclust.errors import DomainclustError, first_line

logger = logging.getLogger(__name__)
MAX_LINE_CHARACTERS = 1_000_000
MAX_EXPANSION = 200  # Text compresses about 4 to 1.
FREE_UNPACKED_BYTES = 256 * 2**20
_CHUNK_BYTES = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Signs that 8-bit text is not Windows-1252: a long run of high bytes, or a symbol or stray capital inside a word.
_FOREIGN = re.compile(r"[^\x00-\x7f]{4}|(?<=[a-z])[ƒ†‡ˆ‰Š‹Ž˜š›žŸ„¡-¬¯-³µ¶¸-¿À-Þ](?=[a-z])")
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")


def require_modest_expansion(path: Path, packed: int, unpacked: int) -> None:
    if unpacked > max(FREE_UNPACKED_BYTES, MAX_EXPANSION * packed):
        raise DomainclustError(
            f"{path} unpacks to over {MAX_EXPANSION} times its size, which is the limit. "
            "If it really is a corpus, unpack it yourself and pass the result."
        )


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def read_chunks(path: Path) -> Iterator[bytes]:
    """The file's bytes, unpacked if it is gzipped."""
    with path.open("rb") as raw:
        stream, unpacked = gzip.GzipFile(fileobj=raw) if is_gzipped(path) else raw, 0
        try:
            while chunk := stream.read(_CHUNK_BYTES):
                unpacked += len(chunk)
                require_modest_expansion(path, raw.tell(), unpacked)
                yield chunk
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise DomainclustError(f"{path} is a damaged gzip file ({first_line(error)}). Fetch it again.") from error


class TextFile:
    """Lines end at LF or CRLF and nowhere else, so that parallel files stay aligned."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self._stated_encoding = path, encoding

    def lines(self) -> Iterator[str]:
        encoding, newline = self._format
        binary = gzip.open(self.path) if is_gzipped(self.path) else self.path.open("rb")  # noqa: SIM115
        with io.TextIOWrapper(cast(IO[bytes], binary), encoding=encoding, newline=newline) as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_CHARACTERS + 3), ""), start=1):
                line = line.removesuffix("\n").removesuffix("\r").removeprefix("\ufeff")
                if len(line) > MAX_LINE_CHARACTERS:
                    raise self._too_long(f"Line {number}")
                yield line

    @cached_property
    def _format(self) -> tuple[str, str]:
        """The encoding and the line end, checked against the whole file before any row is used."""
        encoding = self._stated_encoding or _marked_encoding(next(read_chunks(self.path), b""))
        for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
            try:
                newline = self._scan(candidate)
            except UnicodeError:
                continue
            if not encoding and candidate == "cp1252":
                if not self._looks_western():
                    break
                logger.warning("%s is not UTF-8; reading it as Windows-1252. data.encoding overrides that.", self.path)
            return candidate, newline
        raise DomainclustError(
            f"{self.path} is not valid {encoding or 'UTF-8'}, and its encoding is in doubt. "
            "Set data.encoding (cp1252, cp1251, shift_jis, ...), or save the file as UTF-8."
        )

    def _scan(self, encoding: str) -> str:
        decoder = codecs.getincrementaldecoder(encoding)()
        line_feeds = returns = unbroken = 0
        for chunk in read_chunks(self.path):
            text = decoder.decode(chunk)
            if "\0" in text:
                raise DomainclustError(f"{self.path} holds NUL bytes. Pass a text file, or set data.encoding.")
            line_feeds, returns = line_feeds + text.count("\n"), returns + text.count("\r")
            unbroken = 0 if "\n" in text or "\r" in text else unbroken + len(text)
            if unbroken > MAX_LINE_CHARACTERS:
                raise self._too_long("A line")
        decoder.decode(b"", final=True)
        return "\r" if returns > 1 and not line_feeds else "\n"

    def _looks_western(self) -> bool:
        high = foreign = 0
        for chunk in read_chunks(self.path):
            high += len(chunk) - len(chunk.decode("ascii", errors="ignore"))
            foreign += len(_FOREIGN.findall(chunk.decode("cp1252"))) + len(_UTF8_CHARACTER.findall(chunk))
        return foreign <= 0.03 * high

    def _too_long(self, which: str) -> DomainclustError:
        return DomainclustError(
            f"{which} of {self.path} is past the limit of {MAX_LINE_CHARACTERS:,} characters. "
            "Put each sentence on a line of its own."
        )


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
