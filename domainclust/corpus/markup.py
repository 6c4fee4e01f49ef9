"""Finds the words inside HTML, Markdown links, BBCode and Jira's markup.

Code, and signs such as ``a < b``, stay as they are.

A real parser reads the HTML. The patterns here only decide what is HTML at all, and each takes linear time.
"""

import html
import re
from collections import Counter

from selectolax.lexbor import LexborHTMLParser

_NAMES_OF_BLOCKS = (
    "address article aside blockquote body br caption center dd details div dl dt fieldset figcaption figure footer "
    "form h1 h2 h3 h4 h5 h6 header hr html li main nav ol option p pre section summary table tbody td tfoot th thead "
    "title tr ul"
)
_NAMES_OF_INLINE = (
    "a abbr b big button cite code col colgroup del em font head i iframe img input ins kbd label link mark meta "
    "noscript path q s script select small source span strike strong style sub sup svg template time tt u video wbr"
)
_BLOCKS, _INLINE = frozenset(_NAMES_OF_BLOCKS.split()), frozenset(_NAMES_OF_INLINE.split())
_UNSEEN = frozenset(("script", "style", "template", "svg", "noscript", "iframe", "noframes", "noembed", "xml"))
_PAGE_FURNITURE = frozenset(("nav", "footer"))
_HOLD_RAW_TEXT = frozenset(("script", "style", "title", "textarea", "iframe", "xmp", "plaintext"))
_NEED_NO_END = frozenset(("area", "br", "col", "hr", "img", "input", "link", "meta", "wbr"))
_END_AT_THE_NEXT = frozenset(("dd", "dt", "li", "option", "p", "td", "th", "tr"))
_FORMATTING = frozenset(
    ("a", "b", "big", "code", "em", "font", "i", "nobr", "s", "small", "strike", "strong", "tt", "u")
)
_DEEPEST = 512  # Limit, as in browsers. The parser's time grows with the square of the depth.
# So long a tag loses its attributes. The parser's time grows with the square of their number, and no text needs them.
_LONG_TAG = re.compile(r"(<[a-zA-Z][^\s<>/]*+)[\s/][^<>]{4000,}+(?<!/)>")

_CODE = re.compile(r"(```[^`]*+```|`[^`\n]++`)")
_NAME = r"[a-z][a-z\d]*+(?:[:-][a-z\d]++)*+"
# The start of a tag, with what shows it to be one: its end, or an attribute with a value.
_TAG_START = re.compile(
    rf"<(?:(?P<closes>/?)(?P<name>{_NAME})(?P<is_whole>(?=\s*+/?>|\s[^<>=]*+(?P<end>[=>])))?|(?P<other>!--|[!?/]))",
    re.IGNORECASE,
)
# XHTML may close these at once. An HTML parser would take all the rest for their content.
_EMPTY_ELEMENT = re.compile(r"<(?:script|style|title|textarea|iframe)\b[^<>]*/>", re.IGNORECASE)
_TABLE_PART = re.compile(r"<(?=/?t[dhr]\b)", re.IGNORECASE)
_ENTITY = re.compile(r"&(?:[A-Za-z][A-Za-z\d]{1,30}|#\d{1,7}|#[xX][\dA-Fa-f]{1,6});")
_BARE_AMPERSAND = re.compile(r"&(?!#?\w++;)")
_LIGHT_MARKUP = re.compile(
    r"!?\[([^\[\]\n]*+)\]\((?:https?:|mailto:|cid:|/)[^()\[\]\s]*+\)"
    r"|(?<![\w*])\*\*(?=\w)([^*\n]++)(?<=\S)\*\*(?![\w*])"
    r"|(?<!\w)\[(?:[biu]|url|quote|color|size|font)(?:=[^\[\]\n]*+)?\]([^\[\]]*+)\[/(?:[biu]|url|quote|color|size|font)\]"
    r"|\[([^\[\]|\n]*+)\|(?:https?:|mailto:)[^\[\]\n]*+\]"
)
# Jira's colours and panels, headings, pictures, mentions and attachments.
_JIRA = re.compile(
    r"\{(?:color|panel|quote|noformat|code)(?::[^{}\s;][^{};\n]*+)?\}|^h[1-6]\. "
    r"|![^!\s|]{1,200}\.(?:png|jpe?g|gif)(?:\|[^!\n]{0,200})?!|(?<![\w\])])\[~[\w:.@-]++\]|\[\^[^\[\]\s.]++\.\w{2,4}\]",
    re.MULTILINE,
)
_SHOWS_JIRA = re.compile(
    r"\{(?:color:[#\w]++|panel:[^{}]*+|code:\w++|noformat)\}|^h[1-6]\. |(?<![\w\])])\[~\w|\.(?:png|jpe?g|gif)[|!]", re.M
)
_MAY_HOLD_MARKUP = re.compile(r"[<&\[*{!]|h[1-6]\. ")


def without_markup(text: str) -> str:
    """Returns the words of a text that may be plain, or have some markup in it."""
    if not _MAY_HOLD_MARKUP.search(text):
        return text
    parts = _CODE.split(text)  # Every other one is code.
    if _is_html(" ".join(parts[::2])):
        parts[1::2] = [code.replace("<", "&lt;") for code in parts[1::2]]
        parts = _CODE.split(_text_of_fragment("".join(parts)))
    else:
        unescaped = map(_unescaped, parts[::2])  # A feed escapes its HTML once more.
        parts[::2] = [_text_of_fragment(part) if _is_html(part) else part for part in unescaped]
    parts[::2] = map(_without_light_markup, parts[::2])
    plain = "".join(parts)
    return text if plain == text else _tidied(plain)


def text_of_page(page: str) -> str:
    """Returns the visible text of what is known to be HTML, in which any tag is markup."""
    page = _EMPTY_ELEMENT.sub("", page)
    # An unclosed menu takes in all that follows it.
    return _tidied(_visible_text(page, _UNSEEN | _PAGE_FURNITURE)) or _tidied(_visible_text(page, _UNSEEN))


def _without_light_markup(text: str) -> str:
    text = _LIGHT_MARKUP.sub(lambda found: "".join(filter(None, found.groups())), text)
    return _JIRA.sub(" ", text) if _SHOWS_JIRA.search(text) else text


def _is_html(text: str) -> bool:
    """Tells whether a text uses HTML.

    A bare opening tag alone is more likely spoken of than used, as in "centre a <div>".
    """
    for tag in _TAG_START.finditer(text):
        name = (tag["name"] or "").lower()
        is_used = tag["closes"] or tag["end"] == "=" or name in ("br", "p")
        is_prefixed = ":" in name and not name.startswith("jats:")  # Publishers' abstracts come in JATS.
        if tag["is_whole"] is not None and is_used and _is_html_name(name) and not is_prefixed:
            return text.rfind(">") > tag.start()
    return False


def _is_html_name(name: str) -> bool:
    """Tells whether a tag's name is that of an element.

    A custom element has a hyphen, and one of Word's has a colon.
    """
    return name in _BLOCKS or name in _INLINE or "-" in name or ":" in name


def _text_of_fragment(text: str) -> str:
    """Returns the visible text of a text with some HTML in it.

    A parser would take List<String> or "a <b" for tags, and delete text. So those are escaped first.
    """
    closed = {tag["name"].lower() for tag in _TAG_START.finditer(text) if tag["closes"]}
    last_bracket, last_comment_end = text.rfind(">"), text.rfind("-->")

    def is_markup(tag: re.Match[str]) -> bool:
        if tag["other"]:
            is_declaration = text[tag.end() : tag.end() + 3].lower() in ("[if", "[en", "doc", "xml")
            return tag.start() < last_comment_end if tag["other"] == "!--" else is_declaration
        name = tag["name"].lower()
        if tag["is_whole"] is None or tag.start() > last_bracket:
            return False
        if name in _HOLD_RAW_TEXT or name in _UNSEEN:  # Without its end, it would take all the rest along.
            return name in closed
        return name in _BLOCKS or name in _INLINE or ":" in name or name in closed or tag["end"] == "="

    escaped = _TAG_START.sub(lambda tag: tag[0] if is_markup(tag) else f"&lt;{tag[0][1:]}", text)
    escaped = _TABLE_PART.sub(" <", escaped)  # The parser ignores cells outside a table, and would join their words.
    return _visible_text(_BARE_AMPERSAND.sub("&amp;", escaped), _UNSEEN - {"xml"})


def _visible_text(markup: str, unseen: frozenset[str]) -> str:
    """Returns the text outside the ``unseen`` elements, with a line break around each block."""
    pieces: list[str] = []
    markup = _LONG_TAG.sub(r"\1>", markup)
    waiting: list = [LexborHTMLParser(_flattened(markup).encode(errors="replace")).root]
    while waiting:
        node = waiting.pop()
        if isinstance(node, str):
            pieces.append(node)
        elif node.is_text_node:
            pieces.append(node.text_content or "")
        elif node.is_element_node and node.tag not in unseen:
            if node.tag.removeprefix("jats:") in _BLOCKS:
                gap = "\n"
            elif "-" in node.tag:  # A custom element may be a block or not, so its words are only kept apart.
                gap = " "
            else:
                gap = ""
            waiting += [gap, *reversed(list(node.iter(include_text=True))), gap]
    return "".join(pieces)


def _flattened(markup: str) -> str:
    """Returns the same text under markup that is quick to parse.

    That has no fonts and the like, and is _DEEPEST deep at most.
    """
    if markup.count("<") <= _DEEPEST:
        return markup
    open_elements, depth = Counter[str](), 0

    def replacement(tag: re.Match[str]) -> str:
        nonlocal depth
        name = (tag["name"] or "br").lower()
        if name in _NEED_NO_END or name in _HOLD_RAW_TEXT or tag["is_whole"] is None:
            return tag[0]
        if name in _END_AT_THE_NEXT:  # Unclosed ones could still nest in each other.
            return "<br"
        if name in _FORMATTING:  # The parser would open each unclosed one again in every later paragraph.
            return f"<{tag['closes']}wbr"
        if not tag["closes"] and depth >= _DEEPEST:
            return "<br" if name in _BLOCKS else "<wbr"
        change = -min(open_elements[name], 1) if tag["closes"] else 1
        open_elements[name] += change
        depth += change
        return tag[0]

    return _TAG_START.sub(replacement, markup)


def _unescaped(text: str) -> str:
    """Replaces only whole entities, since the ``&copy=1`` of an address would otherwise become a sign."""
    return _ENTITY.sub(lambda found: html.unescape(found[0]), text)


def _tidied(text: str) -> str:
    return "\n".join(filter(None, (" ".join(line.split()) for line in text.splitlines())))
