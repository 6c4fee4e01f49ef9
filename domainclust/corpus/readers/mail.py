"""Mail, in an mbox file or a file each. A mail's text is its subject and its body."""

import email
import email.policy
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from email.message import EmailMessage
from pathlib import Path
from typing import Any, NamedTuple

from domainclust.corpus.files.compression import open_bytes
from domainclust.corpus.markup import text_of_page
from domainclust.corpus.rows import Columns, Reading, RecordWriter, Row, make_row, tidy, with_suffix
from domainclust.corpus.tables.fields import require_modest_text
from domainclust.errors import DomainclustError, first_line
from domainclust.storage.atomic import atomic_file
from domainclust.storage.spreadsheet import csv_output

MAX_MAIL_BYTES = 2**26
SEPARATOR = re.compile(rb"From \S*+ .{0,40}\d:\d\d")  # A line of the body may start with "From" too.
_HEADERS = ("date", "from", "to", "subject")


class Mail(NamedTuple):
    content: bytes
    headers: dict[str, str]
    text: str

    @classmethod
    def parse(cls, content: bytes, where: object) -> "Mail":
        try:
            message = email.message_from_bytes(content.removeprefix(b"\xef\xbb\xbf"), policy=email.policy.default)
            headers, body = {name: _header(message, name) for name in _HEADERS}, _body(message)
        except (RecursionError, ValueError, IndexError, AttributeError) as error:
            raise DomainclustError(
                f"{where} is broken or nests too deep ({first_line(error)}). Take it out."
            ) from error
        return cls(content, headers, "\n".join(filter(None, (headers["subject"], body))))


class MailboxReader:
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
        """A mailbox or, with more columns, a CSV that lists the mails."""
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
            while line := stream.readline(MAX_MAIL_BYTES):
                if SEPARATOR.match(line) and content.strip():
                    yield bytes(content)
                    content.clear()
                content += line
                _require_modest(content, self.path)
        yield bytes(content)


def mail_text(path: Path, encoding: str | None) -> Iterator[str]:
    with open_bytes(path) as stream:
        _require_modest(content := stream.read(MAX_MAIL_BYTES + 1), path)
    yield Mail.parse(content, path).text


def _require_modest(content: bytes | bytearray, path: Path) -> None:
    if len(content) > MAX_MAIL_BYTES:
        raise DomainclustError(f"A mail in {path} is past the limit of {MAX_MAIL_BYTES // 2**20} MiB. Take it out.")


def _header(message: EmailMessage, name: str) -> str:
    """As plain words, since the parsers of addresses and dates fail on much real mail."""
    raw = next((value for key, value in message.raw_items() if key.lower() == name), "")
    return tidy(" ".join(email.policy.default.header_factory("subject", " ".join(raw.split())).split()))


def _body(message: EmailMessage) -> str:
    """The plain part, or else the HTML one. Attachments are not read."""
    for kind in ("plain", "html"):
        if (part := message.get_body((kind,))) is not None and isinstance(data := part.get_payload(decode=True), bytes):
            text = _decoded(data, part.get_content_charset())
            if text := (text_of_page(text) if kind == "html" else text.replace("\r\n", "\n")).strip():
                return text
    return ""


def _decoded(data: bytes, charset: str | None) -> str:
    for encoding in filter(None, (charset, "utf-8")):
        try:
            return data.decode(encoding)
        except (LookupError, UnicodeError):
            continue
    return data.decode("cp1252", errors="replace")
