"""Which character encoding a file has."""

import codecs
from collections.abc import Iterator
from pathlib import Path

import regex

from domainclust.corpus.files.compression import open_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SAMPLE_BYTES = 100_000
_LEAST_CONFIDENCE = 0.1  # chardet's figure grows with the text's length. Its misses on a line or two lie below this.
_MOST_LINES_IN_UTF8 = 0.1  # A short line in another encoding is sometimes valid UTF-8 by chance.
_WESTERN = "cp1252"
_OTHER_ALPHABET = regex.compile(r"[^\P{L}\p{Latin}]+")


def marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def legacy_encoding(path: Path) -> str | None:
    """For a file that is not valid UTF-8. None if it is in doubt, or is UTF-8 in part."""
    import chardet

    lines = list(_lines_past_ascii(path))
    sample = b"".join(lines)
    as_utf8 = sample.decode(errors="replace")
    broken = as_utf8.count("\ufffd")
    is_mostly_utf8 = sum(character > "\x7f" for character in as_utf8) > 2 * broken
    whole_lines = sum("\ufffd" not in line.decode(errors="replace") for line in lines)
    if is_mostly_utf8 or whole_lines > _MOST_LINES_IN_UTF8 * len(lines):
        return None
    guess = chardet.detect(sample)
    if guess["encoding"] is None:
        return None
    if sample.decode(guess["encoding"], "replace") == sample.decode(_WESTERN, "replace"):
        return _WESTERN
    is_believable = guess["confidence"] > _LEAST_CONFIDENCE and not _mixes_alphabets(
        sample.decode(guess["encoding"], "replace")
    )
    return codecs.lookup(guess["encoding"]).name if is_believable else None


def encoding_of_names(names: bytes) -> str:
    """For the names in a zip file that does not mark them as UTF-8."""
    import chardet

    if "\ufffd" not in names.decode(errors="replace"):
        return "utf-8"
    guess = chardet.detect(names)["encoding"]
    is_other_script = (
        guess and _OTHER_ALPHABET.search(text := names.decode(guess, "replace")) and not _mixes_alphabets(text)
    )
    return str(guess) if is_other_script else "cp850"


def _mixes_alphabets(text: str) -> bool:
    """Western text, misread, has lone foreign letters within its Latin words."""
    runs = _OTHER_ALPHABET.findall(text)
    return sum(len(run) == 1 for run in runs) > 0.8 * len(runs) > 0


def _lines_past_ascii(path: Path) -> Iterator[bytes]:
    """Only these tell encodings apart."""
    taken = 0
    with open_bytes(path) as stream:
        while taken < _SAMPLE_BYTES and (line := stream.readline(_SAMPLE_BYTES)):
            if not line.isascii():
                taken += len(line)
                yield line
