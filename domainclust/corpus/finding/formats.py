"""Tells a file's format. Its first bytes decide, and its suffix only where they leave a choice."""

import json
import re
import zipfile
from itertools import islice, takewhile
from pathlib import Path

from domainclust.corpus.exports.bibliographies import BIBLIOGRAPHIES, bibliography_in
from domainclust.corpus.exports.chats import SCRIPT_OPENING
from domainclust.corpus.exports.transcripts import is_transcript
from domainclust.corpus.files.charsets import marked_encoding
from domainclust.corpus.files.compression import HEAD_BYTES, PACKED_SUFFIXES, open_seekable, packing_of, read_head
from domainclust.corpus.files.decoding import TextFile
from domainclust.corpus.options import DataOptions
from domainclust.corpus.readers.mail import starts_mail
from domainclust.corpus.readers.subtitles import TIMES
from domainclust.corpus.tables.columns import text_candidates
from domainclust.errors import DomainclustError, first_line

FORMAT_OF_SUFFIX = {
    **{"txt": "text", "csv": "csv", "tsv": "tsv", "jsonl": "jsonl", "ndjson": "jsonl", "json": "jsonl"},
    **{"parquet": "parquet", "xlsx": "xlsx", "xlsm": "xlsx", "tmx": "tmx"},
    **{"mbox": "mbox", "srt": "srt", "vtt": "vtt"},
    **{bibliography.suffix: kind for kind, bibliography in BIBLIOGRAPHIES.items()},
}
DOCUMENT_SUFFIXES = ("docx", "pdf", "html", "htm", "xhtml", "eml")
ARCHIVES = ("zip", "tar")
_TABLES = ("csv", "tsv", "jsonl")
_EXPORT = "Export its text as CSV, JSON Lines or plain text"
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or encrypted Office file. Save it as .xlsx, .docx or CSV, without a password",
    rb"SQLite format 3": f"an SQLite database. {_EXPORT}",
    rb"\x93NUMPY": "a NumPy array. If it holds vectors, use encoder=precomputed encoder.path=FILE",
    rb"\x80[\x02-\x05]": f"a Python pickle. {_EXPORT}",
    rb"ARROW1|\xff\xff\xff\xff": "an Arrow file. Save it as Parquet, or use data=hub for a data set's folder",
    rb"Obj\x01": f"an Avro file. {_EXPORT}",
    rb"\x89HDF": f"an HDF5 file. {_EXPORT}",
    rb"\{\\rtf": f"an RTF document. {_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image. Pass a file of text",
    rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": "a 7z, RAR or LZ4 archive. Unpack it first",
}
_UNREAD_IN_ZIP = {
    "ppt/presentation.xml": f"a PowerPoint file. {_EXPORT}",
    "xl/workbook.bin": "a binary workbook. Save it as .xlsx or CSV",
    "mimetype": "an OpenDocument or EPUB file. Save it as .xlsx, CSV or plain text",
}
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_MOST_CONTROL_BYTES = 0.05  # Random bytes have twice as many.
_MARKUP_SUFFIXES = ("xml", "sgm", "sgml", "xlf", "xliff")
_HEAD_LINES = 30
_OPENING_CHARACTERS = 20_000


def _unread(path: Path, what_and_remedy: str) -> DomainclustError:
    """Returns the error for a file of a kind that is not read."""
    return DomainclustError(f"{path} is {what_and_remedy}.")


def name_parts(path: Path) -> tuple[str, str]:
    """Returns a file's stem and suffix, ignoring compression: ``dev.en.gz`` gives ``("dev", "en")``."""
    name = path.with_suffix("") if path.suffix.lower() in PACKED_SUFFIXES else path
    return name.stem, name.suffix[1:].lower()


def format_of(path: Path, options: DataOptions) -> str:
    """Returns a file's format, which has a reader or is one of ARCHIVES. Any other is refused by name."""
    head = read_head(path)
    if binary := _binary_format(path, head, options):
        return binary
    if options.format in ("parquet", "xlsx"):
        raise DomainclustError(f"{path} is not whole {options.format}. Export it again, or leave out data.format.")
    text = head.decode(options.encoding or marked_encoding(head) or "utf-8", "replace").lstrip("\ufeff")
    if options.format != "auto":
        return _json_form(text) if options.format in ("json", "jsonl") else options.format
    return _text_format(path, text, len(head) < HEAD_BYTES, options)


def _binary_format(path: Path, head: bytes, options: DataOptions) -> str | None:
    if packing_of(head):
        raise _unread(path, "compressed twice, and the limit is once. Unpack it first")
    if head.startswith(b"PAR1") and _CONTROL_BYTES.search(head):
        return "parquet"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_format(path)
    if head.startswith(b"%PDF-"):
        return "pdf"
    if head[257:263] in (b"ustar\0", b"ustar "):
        return "tar"
    for mark, what in _UNREAD.items():
        if re.match(mark, head):
            raise _unread(path, what)
    may_be_wide_text = options.encoding or marked_encoding(head)
    if not may_be_wide_text and len(_CONTROL_BYTES.findall(head)) > max(2, _MOST_CONTROL_BYTES * len(head)):
        raise _unread(path, f"a binary file of a kind that we do not know. {_EXPORT}")
    return None


def _zip_format(path: Path) -> str:
    try:
        with open_seekable(path) as file, zipfile.ZipFile(file) as archive:
            names = set(archive.namelist())
    except zipfile.BadZipFile as error:
        raise DomainclustError(f"Cannot unpack {path}: {first_line(error)}. Fetch it again.") from error
    for name in names & _UNREAD_IN_ZIP.keys():
        raise _unread(path, _UNREAD_IN_ZIP[name])
    if any(name.startswith("word/") for name in names) and names & {"word/document.xml", "[Content_Types].xml"}:
        return "docx"
    return "xlsx" if "xl/workbook.xml" in names else "zip"


def _text_format(path: Path, text: str, is_whole: bool, options: DataOptions) -> str:
    """Returns the format that a file's first text shows. ``is_whole`` says that the file has no more."""
    suffix, opening = name_parts(path)[1], text.lstrip()
    named = FORMAT_OF_SUFFIX.get(suffix, "text")
    if opening.startswith("<") and re.search(r"^\s*<tmx[\s>]|[>\]]\s*<tmx[\s>]", opening):
        return "tmx"
    if suffix in ("html", "htm", "xhtml") or re.match(
        r"(<\?xml[^<>]*>\s*)?<(!doctype html|html[\s>])", opening, re.IGNORECASE
    ):
        return "html"
    if timed := _mail_or_subtitles(opening, suffix):
        return timed
    if opening.startswith("<") and (suffix in _MARKUP_SUFFIXES or _is_markup(opening)):
        raise _unread(path, f"XML. {_EXPORT}, or set data.format=text to cluster its lines, tags and all")
    lines = re.split(r"\r?\n|\r", text)
    if not is_whole:
        lines.pop()  # The last line may be cut short.
    lines = [line for line in lines if line.strip()][:_HEAD_LINES]
    if SCRIPT_OPENING.match(opening):
        return "json"
    # A cell may quote a bibliography, so a table's suffix counts first.
    if named not in _TABLES and (bibliography := bibliography_in(list(filter(str.strip, text.splitlines())))):
        return bibliography
    if named == "bibtex":
        return named
    if (named == "jsonl" and opening.startswith(("[", "{", '"'))) or _is_json(opening, lines):
        return _json_form(opening)
    if named in ("csv", "tsv"):
        return named
    if table := _table_format(lines, options):
        return table
    if named != "text" or suffix in (*ARCHIVES, "docx", "pdf"):
        raise DomainclustError(f"{path} is not whole {suffix}. Export it again, or set data.format=text to read lines.")
    return "transcript" if is_transcript(lines) else "text"


def meeting_format(file: TextFile) -> str | None:
    """Returns the format of a meeting's record, by turns or by timed cues, or None for any other text."""
    lines = list(islice(filter(str.strip, file.lines()), _HEAD_LINES))
    if any(map(TIMES.match, lines[:3])):
        return "vtt"
    return "transcript" if is_transcript(lines) else None


def _mail_or_subtitles(opening: str, suffix: str) -> str | None:
    lines = opening[:_OPENING_CHARACTERS].splitlines()
    if opening.startswith("WEBVTT"):
        return "vtt"
    if any(map(TIMES.match, lines[:3])):
        return "srt"
    if len(lines) > 1 and starts_mail(*(line.encode(errors="replace") for line in lines[:2])):
        return "mbox"
    header = list(takewhile(str.strip, lines))
    is_header = all(re.match(r"[\w-]+:|\s", line) for line in header)
    names = {line.partition(":")[0].lower() for line in header}
    has_own_fields = bool(names & {"message-id", "received", "mime-version", "return-path"}) and "from" in names
    return "eml" if suffix == "eml" or (is_header and has_own_fields) else None


def _is_markup(opening: str) -> bool:
    """Tells whether a text is XML or HTML.

    A file of sentences may open with a tag too, but then not with one that encloses all the rest.
    """
    if re.match(r"<\?xml|<!doctype|<html[\s>]", opening, re.IGNORECASE):
        return True
    root = re.match(r"<([\w:-]+)[\s>]", opening)
    if root is None:
        return False
    inside, _, after = opening.partition(f"</{root[1]}>")
    return not after.strip() and inside.count("</") >= 2 and inside.count(root[0]) == 1


def _is_json(opening: str, lines: list[str]) -> bool:
    if re.match(
        r'\[\s*\{\s*"|\{\s*"[^"\n]*"\s*:\s*[\[{]|\[\s*"(?:[^"\\]|\\.)*"\s*,\s*"|\{\s*\n\s*"[^"\n]*"\s*:', opening
    ):
        return True
    try:
        return bool(lines) and all(isinstance(json.loads(line, strict=False), dict) for line in lines)
    except (ValueError, RecursionError):
        return bool(re.match(r'\{"[^"\n]*": ?["\d]', opening))


def _json_form(text: str) -> str:
    is_list_a_line = re.match(r"\s*\[[^\n]*\][ \r]*\n\s*\[", text)
    return "json" if text.lstrip().startswith("[") and not is_list_a_line else "jsonl"


def _table_format(lines: list[str], options: DataOptions) -> str | None:
    """Returns csv or tsv for a table under another suffix, which shows by its header, or else None."""
    for delimiter in "\t,;|":
        names = [name.strip(' "') for name in lines[0].split(delimiter)] if lines else []
        rows_have_it = sum(delimiter in line for line in lines) > len(lines) / 2
        if len(names) > 1 and rows_have_it and (text_candidates(names, options) or _is_header_of_names(names, lines)):
            return "tsv" if delimiter == "\t" else "csv"
    return None


def _is_header_of_names(names: list[str], lines: list[str]) -> bool:
    """Tells whether the first line is bare words joined with no space, above lines that do have spaces."""
    is_bare = all(re.fullmatch(r"[A-Za-z_][\w.-]*", name, re.ASCII) for name in names) and " " not in lines[0]
    return is_bare and sum(" " in line for line in lines) >= max(2, len(lines) / 2)
