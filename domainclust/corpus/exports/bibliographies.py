"""Reads RIS, PubMed, Web of Science and BibTeX. A record's text is its title and abstract."""

import logging
import re
from collections.abc import Iterator
from functools import cache, lru_cache, partial
from itertools import pairwise
from typing import Any

from domainclust.corpus.exports.record import Record, RecordFormat, blocks_of, joined
from domainclust.corpus.files.decoding import MAX_LINE_CHARACTERS, TextFile
from domainclust.errors import DomainclustError, first_line

_TEXT = ("title", "abstract")
# For each text column, the fields that may hold it. The first that is filled counts.
_FIELDS_OF_TEXT = {
    "title": ("title", "primary_title", "document_title", "book_title", "booktitle"),
    "abstract": ("abstract", "notes_abstract", "other_abstract"),
}
_FIELDS_OF_YEAR = ("year", "publication_year", "date")
_PUBMED_FIELDS = {
    **{"PMID": "pmid", "TI": "title", "BTI": "book_title", "AB": "abstract", "OAB": "other_abstract", "DP": "date"},
    "TT": "original_title",
    **{"FAU": "authors", "JT": "journal", "LA": "language", "PT": "type", "MH": "mesh", "OT": "keywords"},
    "UK": "unknown_tag",
}
_FIRST_LINES = {
    "ris": re.compile(r"TY {1,2}- ?\w"),
    "pubmed": re.compile(r"PMID- ?\d"),
    "wos": re.compile(r"PT [A-Z]\s*$"),
    "bibtex": re.compile(r"\s*@[A-Za-z]+\s*[{(]"),
}
_SECOND_LINES = {
    "ris": re.compile(r"[A-Z][A-Z\d] {1,2}-( |$)"),
    "pubmed": re.compile(r"[A-Z][A-Z ]{3}- "),
    "wos": re.compile(r"[A-Z][A-Z\d] \S"),
}
# An entry's type and key, or an abbreviation, and at once a field.
_BIBTEX_OPENING = re.compile(r"\s*@(?:string\s*[{(]|[a-z]+\s*[{(][^\s,=]*\s*,)\s*[\w-]+\s*=", re.IGNORECASE)
_MOST_LINES_BEFORE = 8  # Some databases put their name and the date on top.
_LATEX = re.compile(r"[\\$~]|--|``|''")
# The converter would drop these with their words: fonts that it does not know, links and the logos.
_KEPT_MACROS = re.compile(
    r"\\(?:text(?:tt|sf|up|md|normal|su(?:per|b)script)|[mh]box|href\{[^{}]*\}(?=\{)|(\w*TeX))(?![a-zA-Z])"
)
_SIGNS = re.compile(r"\\text(less|greater)\b")
_LONGEST_LATEX = 20_000  # Limit: the converter is slow, so a longer field only loses its braces.


def bibliography_in(lines: list[str]) -> str | None:
    """Returns the key in BIBLIOGRAPHIES that a file's first lines that are not blank show, or None."""
    lines = [line for line in lines if not line.startswith("%")]  # BibTeX's comments.
    for at, (line, next_line) in enumerate(pairwise([*lines[: _MOST_LINES_BEFORE + 2], ""])):
        if _BIBTEX_OPENING.match("\n".join(lines[at : at + 3])):
            return "bibtex"
        for kind, second_line in _SECOND_LINES.items():
            if _FIRST_LINES[kind].match(line) and second_line.match(next_line):
                return kind
    return None


def _tagged_records(kind: str, file: TextFile) -> Iterator[Record]:
    """Yields the records of an RIS, PubMed or Web of Science file.

    rispy reads one record at a time here, because it drops any that lacks its end tag.
    """
    parser, blocks = _tag_parser(kind), blocks_of(file, _FIRST_LINES[kind].match)
    next(blocks)
    for lines in blocks:
        has_narrow_tags = lines[0].startswith("TY -")  # The format has two spaces there, and some databases one.
        filled = [re.sub(r"^([A-Z][A-Z\d]) - ?", r"\1  - ", line) for line in lines] if has_narrow_tags else lines
        parsed = parser.parse_lines(iter([*filter(str.strip, filled), "ER  - "]))[0]
        parsed |= parsed.pop("unknown_tag", {})
        yield Record(_with_text({name: _as_cell(name, value) for name, value in parsed.items()}), joined(lines))


@cache
def _tag_parser(kind: str) -> Any:
    from rispy.parser import RisParser, WokParser

    class PubMedParser(RisParser):
        START_TAG, DEFAULT_MAPPING = "PMID", _PUBMED_FIELDS

        def parse_line(self, line: str) -> Any:
            return (line[:4].strip(), line[5:].strip()) if line[4:5] == "-" else (None, line.strip())

    parser = {"ris": RisParser, "wos": WokParser, "pubmed": PubMedParser}[kind]
    # Any tag may then come several times. Otherwise only the first paragraph of an abstract would be kept.
    return parser(list_tags=list(parser.DEFAULT_MAPPING), delimiter_tags_mapping={})


def _as_cell(name: str, value: str | list[str]) -> str:
    is_text = any(name in names for names in _FIELDS_OF_TEXT.values())
    return value if isinstance(value, str) else (" " if is_text else "; ").join(filter(None, value))


def _with_text(fields: dict[str, str]) -> dict[str, str]:
    """Returns the fields with the text columns first, which every record then has.

    Each format's own field for the date gives a year.
    """
    if fields.get("title") == "[Not Available]." and "original_title" in fields:  # As PubMed has it untranslated.
        fields["title"] = fields.pop("original_title")
    if year := re.search(r"\d{4}", " ".join(fields.get(name, "") for name in _FIELDS_OF_YEAR)):
        fields["year"] = year[0]
    text = {}
    for column, names in _FIELDS_OF_TEXT.items():
        source = next((name for name in names if fields.get(name)), column)
        text[column] = fields.pop(source, "")
    return text | {name: value for name, value in fields.items() if name not in text}


def _bibtex_records(file: TextFile) -> Iterator[Record]:
    """Parses BibTeX entry by entry, since the library would set aside all but one of those that share a key."""
    import bibtexparser

    logging.getLogger("bibtexparser").setLevel(logging.ERROR)  # A broken entry is refused below.
    abbreviations, line = dict[str, str](), 1
    for lines in blocks_of(file, _FIRST_LINES["bibtex"].match):
        library = bibtexparser.parse_string("\n".join(lines), parse_stack=[])
        value_of = partial(_bibtex_value, abbreviations, f"The entry at line {line} of {file.path}")
        abbreviations |= {string.key.lower(): value_of(string.value) for string in library.strings}
        # An entry that repeats a field, as often with keywords, has failed but can still be read.
        if broken := [block for block in library.failed_blocks if block.ignore_error_block is None]:
            cause = first_line(broken[0].error) if str(broken[0].error) else "its braces do not match"
            raise DomainclustError(f"The entry at line {line} of {file.path} is broken ({cause}). Mend or remove it.")
        entries: list[Any] = [*library.entries, *(block.ignore_error_block for block in library.failed_blocks)]
        for entry in entries:
            fields = {"key": entry.key, "type": entry.entry_type}
            for field in entry.fields:
                value = _without_latex(value_of(field.value))
                earlier = fields.get(field.key.lower()) if field.key.lower() not in ("key", "type") else None
                fields[field.key.lower()] = f"{earlier}; {value}" if earlier else value
            yield Record(_with_text(fields), entry.raw)
        line += len(lines)


def _bibtex_value(abbreviations: dict[str, str], where: str, written: str) -> str:
    """Returns a value without its braces or quotes. Bare words are abbreviations, and # joins several."""
    if written.startswith("{") and written.endswith("}"):
        return written[1:-1]
    is_one_quoted_string = written.count('"') == 2 and written.startswith('"') and written.endswith('"')
    pieces = [written] if is_one_quoted_string else re.split(r'(?<=[\w"}])\s*#\s*(?=[\w"{])', written)
    pieces = [piece[1:-1] if piece[:1] in '"{' else abbreviations.get(piece.lower(), piece) for piece in pieces]
    if sum(map(len, pieces)) > MAX_LINE_CHARACTERS:
        raise DomainclustError(f"{where} comes to over {MAX_LINE_CHARACTERS:,} characters. Mend or remove it.")
    return "".join(pieces)


def _without_latex(text: str) -> str:
    if _LATEX.search(text) and len(text) <= _LONGEST_LATEX:
        text = _converted(text)
    return " ".join(re.sub("[{}]", "", text).split())


@lru_cache(maxsize=100_000)  # The conversion takes milliseconds, and a corpus is read several times.
def _converted(latex: str) -> str:
    """Converts LaTeX to plain text, or returns it unchanged if the converter fails."""
    # Databases leave these signs unescaped, and LaTeX would drop the rest of the line after a %.
    has_formulas = len(re.findall(r"(?<!\\)\$", latex)) % 2 == 0 and not re.search(r"(?<!\\)\$\d[\d.,]* \w", latex)
    escaped = re.sub(r"(?<!\\)([%&#])" if has_formulas else r"(?<!\\)([%&#$])", r"\\\1", latex)
    escaped = re.sub(r"(?<!\S)~(?=\d)", "≈", escaped)  # Before a number it means "about", and not a space.
    escaped = _KEPT_MACROS.sub(lambda found: found[1] or "", escaped)
    escaped = _SIGNS.sub(lambda found: "<" if found[1] == "less" else ">", escaped)
    try:
        return str(_latex_converter().latex_to_text(escaped))
    except (RecursionError, ValueError, IndexError, KeyError, TypeError, AttributeError):
        return latex


@cache
def _latex_converter() -> Any:
    from pylatexenc.latex2text import LatexNodes2Text

    logging.getLogger("pylatexenc").setLevel(logging.ERROR)
    return LatexNodes2Text()


BIBLIOGRAPHIES = {
    "ris": RecordFormat("an RIS bibliography", "ris", partial(_tagged_records, "ris"), _TEXT),
    "pubmed": RecordFormat("a PubMed bibliography", "nbib", partial(_tagged_records, "pubmed"), _TEXT),
    "wos": RecordFormat("a Web of Science bibliography", "ciw", partial(_tagged_records, "wos"), _TEXT),
    "bibtex": RecordFormat("a BibTeX bibliography", "bib", _bibtex_records, _TEXT),
}
