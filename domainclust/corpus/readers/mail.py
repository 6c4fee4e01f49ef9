"""Reads mail, in an mbox file or a file each. A mail's text is its subject and its body."""

import binascii
import email
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from email.message import Message
from email.policy import Compat32
from functools import partial
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple

from domainclust.corpus.files.charsets import decoded
from domainclust.corpus.files.compression import open_bytes
from domainclust.corpus.markup import text_of_page
from domainclust.corpus.rows import Columns, Reading, RecordWriter, Row, make_row, tidy, with_suffix
from domainclust.corpus.tables.fields import require_modest_text
from domainclust.errors import DomainclustError, first_line
from domainclust.storage.atomic import atomic_file
from domainclust.storage.spreadsheet import csv_output

MAX_MAIL_BYTES = 2**26
_LEAST_OF_LONGEST = 0.2  # An alternative form of a mail is a stub if it has less than this share of the longest.
_LONGEST_PARAMETERS = 4000  # A header such as Content-Type is cut to this many characters.
_SEPARATOR_WITH_TIME = re.compile(rb"From \S*+ .{0,40}\d:\d\d")
_USUAL_SEPARATOR = re.compile(rb"From .{0,200}[A-Z][a-z]{2} [A-Z][a-z]{2} +\d\d? \d\d?:\d\d.{0,20}\d{4}")
_HEADER_LINE = re.compile(rb">?[\w-]++:")
_USUAL_FIRST_HEADER = re.compile(
    rb"(?i)from:|to:|date:|subject:|received:|return-path:|delivered-to:|message-id:|mime-version:|x-"
)
# An encoded word of RFC 2047, with any space before the next one; or some plain text.
_HEADER_WORD = re.compile(rb"=\?(?P<label>[\w*-]++)\?(?P<method>[bqBQ])\?(?P<content>[^?]*+)\?=(?: (?==\?))?|=|[^=]++")
_HEADERS = ("date", "from", "to", "subject")


class _Policy(Compat32):
    """Parses as the library's plain policy does, but cuts a header's parameters short.

    The parser's time grows with the square of their length.
    """

    def header_source_parse(self, sourcelines: list[str]) -> tuple[str, str]:
        name, value = super().header_source_parse(sourcelines)
        return name, value[:_LONGEST_PARAMETERS] if name.lower().startswith("content-") else value


class Mail(NamedTuple):
    """Holds a mail's bytes, its main headers and its text."""

    content: bytes
    headers: dict[str, str]
    text: str

    @classmethod
    def parse(cls, content: bytes, where: object) -> "Mail":
        """Parses a mail's bytes. ``where`` names the mail in an error."""
        try:
            message = email.message_from_bytes(content.removeprefix(b"\xef\xbb\xbf"), policy=_Policy())
            headers, body = {name: _header(message, name) for name in _HEADERS}, _body(message)
        except (RecursionError, ValueError, IndexError, AttributeError) as error:
            raise DomainclustError(
                f"{where} is broken or nests too deep ({first_line(error)}). Take it out."
            ) from error
        return cls(content, headers, "\n".join(filter(None, (headers["subject"], body))))


class MailboxReader:
    """Reads a row from each mail of an mbox file."""

    layout, reading = ("mbox",), Reading("a mailbox", None, ("subject", "body"))

    def __init__(self, path: Path) -> None:
        self.path = path

    def rows(self) -> Iterator[Row]:
        for number, content in enumerate(self._contents(), start=1):
            mail = Mail.parse(re.sub(rb"(?m)^>(>*From )", rb"\1", content), f"Mail {number} of {self.path}")
            require_modest_text(mail.text, number, self.path)
            yield make_row(mail.text, None, mail._replace(content=content))

    def cells(self, record: Any) -> dict[str, Any]:
        return dict(record.headers)

    @contextmanager
    def writer(self, stem: Path, added: Columns) -> Iterator[RecordWriter]:
        """Writes a mailbox or, with more columns, a CSV file that lists the mails."""
        if added:
            with csv_output(with_suffix(stem, "csv"), [*_HEADERS, "text", *added]) as write_row:
                yield lambda mail, values: write_row([*mail.headers.values(), tidy(mail.text), *values])
            return
        with atomic_file(with_suffix(stem, "mbox"), "wb") as file:

            def write(mail: Mail, _: Sequence[Any]) -> None:
                file.write(
                    mail.content if mail.content.endswith((b"\n\n", b"\r\n\r\n")) else mail.content.rstrip() + b"\n\n"
                )

            yield write

    def _contents(self) -> Iterator[bytes]:
        content = bytearray()
        with open_bytes(self.path) as stream:
            for line, next_line in pairwise(chain(iter(partial(stream.readline, MAX_MAIL_BYTES), b""), [b""])):
                if starts_mail(line, next_line) and content.strip():
                    yield bytes(content)
                    content.clear()
                content += line
                _require_modest(content, self.path)
        yield bytes(content)


def mail_text(path: Path, encoding: str | None) -> Iterator[str]:
    """Yields the text of a file that is one mail. ``encoding`` is not used, since a mail names its own."""
    with open_bytes(path) as stream:
        _require_modest(content := stream.read(MAX_MAIL_BYTES + 1), path)
    yield Mail.parse(content, path).text


def _require_modest(content: bytes | bytearray, path: Path) -> None:
    if len(content) > MAX_MAIL_BYTES:
        raise DomainclustError(f"A mail in {path} is past the limit of {MAX_MAIL_BYTES // 2**20} MiB. Take it out.")


def starts_mail(line: bytes, next_line: bytes) -> bool:
    """Tells whether a line of a mailbox starts a new mail.

    A line of a body may start with "From" too, even with a time in it. Thunderbird writes nothing after the word.
    """
    if not line.startswith(b"From ") or not _HEADER_LINE.match(next_line):
        return False
    has_time, is_bare = _SEPARATOR_WITH_TIME.match(line), line.strip() == b"From"
    return bool(is_bare or _USUAL_SEPARATOR.match(line) or (has_time and _USUAL_FIRST_HEADER.match(next_line)))


def _header(message: Message, name: str) -> str:
    """Returns a header as plain words.

    The library's parsers fail on much real mail, and take too long on a long header.
    """
    raw = next((value for key, value in message.raw_items() if key.lower() == name), "")
    # Encoded words are joined before decoding, since a character may be split over two.
    runs: list[tuple[str | None, bytearray]] = []
    for word in _HEADER_WORD.finditer(" ".join(raw.split()).encode(errors="surrogateescape")):
        label = word["label"].decode().partition("*")[0].lower() if word["label"] else None
        if not runs or runs[-1][0] != label or (label or "").startswith("iso-2022"):
            runs.append((label, bytearray()))
        runs[-1][1].extend(_bytes_of(word))
    texts = (decoded(bytes(data), label or _raw_charset(message, data)) for label, data in runs)
    return tidy(" ".join("".join(texts).split()))


def _bytes_of(word: re.Match[bytes]) -> bytes:
    if not word["label"]:
        return word[0]
    if word["method"].lower() == b"q":
        return binascii.a2b_qp(word["content"], header=True)
    try:
        return binascii.a2b_base64(word["content"] + b"==")
    except binascii.Error:
        return word[0]


def _raw_charset(message: Message, data: bytearray) -> str | None:
    """Returns the body's charset for a header's unmarked bytes, or None if they can be read as UTF-8."""
    return message.get_content_charset() if "\ufffd" in data.decode(errors="replace") or b"\x1b" in data else None


def _body(part: Message) -> str:
    """Returns the text of every part that a mail program would show. Of alternatives, the plain one comes first."""
    if part.get_content_disposition() == "attachment":
        return ""
    if part.is_multipart():
        children = [child for child in part.get_payload() if isinstance(child, Message)]
        if part.get_content_subtype() != "alternative":
            return "\n\n".join(filter(None, map(_body, children)))
        plain_first = sorted(children, key=lambda child: child.get_content_type() != "text/plain")
        bodies = [body for body in map(_body, plain_first) if body]
        # Some senders put only "This mail needs HTML" into the plain part.
        least = _LEAST_OF_LONGEST * max(map(len, bodies), default=0)
        return next((body for body in bodies if len(body) >= least), "")
    data, kind = part.get_payload(decode=True), part.get_content_type()
    lacks_its_parts = part.get_content_maintype() == "multipart"  # Its boundary is broken.
    if not isinstance(data, bytes) or not (kind in ("text/plain", "text/html") or lacks_its_parts):
        return ""
    text = decoded(data, part.get_content_charset())
    if kind == "text/html":
        return text_of_page(text)
    text = text.replace("\r\n", "\n")
    breaks_within_words = str(part.get_param("delsp")).lower() == "yes"  # RFC 3676 marks each with a space.
    return (text.replace(" \n", "") if breaks_within_words else text).strip()
