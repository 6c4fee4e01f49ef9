"""The text of a Word, PDF or HTML file. Nothing that such a file points to is fetched."""

import logging
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from domainclust.corpus.files.charsets import marked_encoding
from domainclust.corpus.files.compression import open_seekable, read_head, require_modest_expansion
from domainclust.corpus.files.decoding import MAX_LINE_CHARACTERS, TextFile
from domainclust.corpus.markup import text_of_page
from domainclust.corpus.readers.tmx import MAX_DEPTH
from domainclust.errors import DomainclustError, first_line

_MOST_MARKUP = 30 * MAX_LINE_CHARACTERS  # A page's scripts and styles are most of its length.
_GAP_OF_TAG = {"p": "\n", "br": "\n", "cr": "\n", "tab": " ", "noBreakHyphen": "-"}
_UNSEEN_TAGS = {"Fallback", "moveFrom", "pPr"}  # A second copy of a text box, moved text, and a paragraph's tab stops.


def word_text(path: Path, encoding: str | None) -> Iterator[str]:
    above: list[str] = []
    try:
        with open_seekable(path) as file, zipfile.ZipFile(file) as archive:
            require_modest_expansion(path, path.stat().st_size, archive.getinfo("word/document.xml").file_size)
            for event, element in iterparse(archive.open("word/document.xml"), ("start", "end")):
                if event == "start":
                    above.append(element.tag.rpartition("}")[2])
                    if len(above) > MAX_DEPTH:
                        raise ParseError(f"it nests deeper than the limit of {MAX_DEPTH}")
                    continue
                if (tag := above.pop()) in (*_GAP_OF_TAG, "t") and _UNSEEN_TAGS.isdisjoint(above):
                    yield _GAP_OF_TAG.get(tag, element.text or "")
                element.clear()
    except DefusedXmlException as error:
        raise DomainclustError(f"{path} declares XML entities, which are not read. Save it again.") from error
    except (ParseError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise DomainclustError(f"{path} is not a whole Word document ({first_line(error)}). Save it again.") from error


def pdf_text(path: Path, encoding: str | None) -> Iterator[str]:
    try:
        import pypdf
    except ImportError as error:
        raise DomainclustError(f'{path} is a PDF. To read those, run pip install ".[pdf]" in the checkout.') from error
    logging.getLogger("pypdf").setLevel(logging.ERROR)  # It tells of each flaw that it works around.
    with open_seekable(path) as file:
        try:
            for page in pypdf.PdfReader(file).pages:
                yield page.extract_text().replace("\0", "") + "\n"
        except Exception as error:  # pypdf passes on whatever its parsers raise.
            raise DomainclustError(
                f"{path} is not a whole PDF without a password ({first_line(error)}). Export it again, or move it away."
            ) from error


def html_text(path: Path, encoding: str | None) -> Iterator[str]:
    page = ""
    for chunk in TextFile(path, encoding or _declared_encoding(path), has_lines=False).chunks():
        if len(page := page + chunk) > _MOST_MARKUP:
            raise DomainclustError(f"{path} is past {_MOST_MARKUP:,} characters of HTML. Split it, or move it away.")
    yield text_of_page(page.lstrip("\ufeff"))


def _declared_encoding(path: Path) -> str | None:
    """A page that was saved again as UTF-8 often still declares its old encoding."""
    head = read_head(path)
    declared = re.search(rb"<meta[^<>]{0,200}charset=[\"']?([\w-]+)", head, re.IGNORECASE)
    if not declared or marked_encoding(head) or "\ufffd" not in head.decode(errors="replace")[:-1]:
        return None
    name = declared[1].decode().lower()
    try:
        "".encode(name)
    except LookupError:
        return None
    return (
        None if name.startswith("utf") else "cp1252" if name in ("iso-8859-1", "us-ascii") else name
    )  # As browsers do.
