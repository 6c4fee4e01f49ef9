"""Extracts the text of a Word, PDF or HTML file. Nothing that such a file points to is fetched."""

import logging
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring, iterparse

from domainclust.corpus.files.charsets import codec_of, decoded, has_utf8, marked_encoding
from domainclust.corpus.files.compression import HEAD_BYTES, open_bytes, open_seekable, require_modest_expansion
from domainclust.corpus.files.decoding import MAX_LINE_CHARACTERS, TextFile
from domainclust.corpus.markup import text_of_page
from domainclust.corpus.readers.tmx import MAX_DEPTH
from domainclust.errors import DomainclustError, first_line

_MOST_MARKUP = 30 * MAX_LINE_CHARACTERS  # A page's scripts and styles are most of its length.
_GAP_OF_TAG = {"p": "\n", "br": "\n", "cr": "\n", "tab": " ", "noBreakHyphen": "-"}
_UNSEEN_TAGS = {"Fallback", "moveFrom", "pPr"}  # A second copy of a text box, moved text, and a paragraph's tab stops.


def word_text(path: Path, encoding: str | None) -> Iterator[str]:
    """Yields the text of a Word file in pieces. ``encoding`` is not used."""
    above: list[str] = []
    try:
        with open_seekable(path) as file, zipfile.ZipFile(file) as archive:
            main_part = _main_part(archive)
            require_modest_expansion(path, path.stat().st_size, archive.getinfo(main_part).file_size)
            for event, element in iterparse(archive.open(main_part), ("start", "end")):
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
    except (ParseError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, KeyError) as error:
        raise DomainclustError(f"{path} is not a whole Word document ({first_line(error)}). Save it again.") from error


class WordLines(TextFile):
    """Gives a Word file's lines to a reader of text files, as a meeting's transcript needs."""

    encoding = "utf-8"

    def lines(self) -> Iterator[str]:
        return iter("".join(word_text(self.path, None)).splitlines())


def _main_part(archive: zipfile.ZipFile) -> str:
    """Returns the name of the part with the document's text, which the package's relationships give.

    Word online calls it document2.xml.
    """
    if "_rels/.rels" in archive.namelist():
        with archive.open("_rels/.rels") as file:
            for relation in fromstring(file.read(MAX_LINE_CHARACTERS)):
                if relation.get("Type", "").endswith("/officeDocument"):
                    return str(relation.get("Target", "")).lstrip("./")
    return "word/document.xml"


def pdf_text(path: Path, encoding: str | None) -> Iterator[str]:
    """Yields the text of each page of a PDF file. ``encoding`` is not used."""
    try:
        import pypdf
    except ImportError as error:
        raise DomainclustError(f'{path} is a PDF. To read those, run pip install ".[pdf]" in the checkout.') from error
    logging.getLogger("pypdf").setLevel(logging.ERROR)  # It tells of each flaw that it works around.
    with open_seekable(path) as file:
        try:
            for page in pypdf.PdfReader(file).pages:
                yield page.extract_text().replace("\0", "") + "\n"
        except pypdf.errors.DependencyError as error:
            raise DomainclustError(f'{path} needs a further package. Run pip install ".[pdf]" again.') from error
        except Exception as error:  # pypdf passes on whatever its parsers raise.
            raise DomainclustError(
                f"{path} is not a whole PDF without a password ({first_line(error)}). Export it again, or move it away."
            ) from error


def html_text(path: Path, encoding: str | None) -> Iterator[str]:
    """Yields the visible text of an HTML file. ``encoding`` overrides the charset that the page declares."""
    with open_bytes(path) as stream:
        content = stream.read(_MOST_MARKUP + 1)
    if len(content) > _MOST_MARKUP:
        raise DomainclustError(f"{path} is past {_MOST_MARKUP:,} bytes of HTML. Split it, or move it away.")
    if encoding is None and (label := _declared_label(content)):
        page = decoded(content, label)
    else:
        page = "".join(TextFile(path, encoding, has_lines=False).chunks())
    yield text_of_page(page.lstrip("\ufeff"))


def _declared_label(content: bytes) -> str | None:
    """Returns the label of the charset to read a page in, or None if its bytes tell more than it declares.

    A page that was saved again as Unicode often still declares its old charset.
    """
    declared = re.search(rb"<meta[^<>]{0,200}charset=[\"']?([\w-]+)", content[:HEAD_BYTES], re.IGNORECASE)
    if not declared or marked_encoding(content[:HEAD_BYTES]) or not (codec := codec_of(declared[1].decode())):
        return None
    if has_utf8(content) and (codec == "utf-8" or "\ufffd" not in content.decode(errors="replace")):
        return "utf-8"
    return None if codec.startswith("utf") else declared[1].decode()
