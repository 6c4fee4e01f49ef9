"""The words inside HTML, Markdown links and BBCode. Code, and signs such as ``a < b``, are left as they are.

Every pattern stops at the next opening bracket, so time is linear in a text's length, however broken its markup.
"""

import html
import re

_BLOCKS = (
    "address article aside blockquote body br caption center dd div dl dt fieldset figcaption figure footer form "
    "h1 h2 h3 h4 h5 h6 header hr html li main nav ol option p pre section table tbody td tfoot th thead title tr ul"
)
_INLINE = (
    "a abbr b big button cite code col colgroup del em font head i iframe img input ins kbd label link mark meta "
    "noscript path q s script select small source span strike strong style sub sup svg template time tt u video wbr"
)
_IS_BLOCK = dict.fromkeys(_BLOCKS.split(), True) | dict.fromkeys(_INLINE.split(), False)
_UNSEEN = {"script", "style", "template", "svg", "noscript"}
_PAGE_FURNITURE = {"nav", "footer"}
_CODE = re.compile(r"(```[^`]*+```|`[^`\n]++`)")
_TAG = re.compile(r"<(/?)([a-z][a-z\d]*+(?::[a-z]++)?)(\s[^<>]*+)?/?>|<!--|-->|<[!?][^<>]*+>", re.IGNORECASE)
_ENTITY = re.compile(r"&(?:[A-Za-z][A-Za-z\d]{1,30}|#\d{1,7}|#[xX][\dA-Fa-f]{1,6});")
_LIGHT_MARKUP = re.compile(
    r"!?\[([^\[\]\n]*+)\]\((?:https?:|mailto:|cid:|/)[^()\[\]\s]*+\)"
    r"|(?<![\w*])\*\*(?=\w)([^*\n]++)(?<=\S)\*\*(?![\w*])"
    r"|(?<!\w)\[(?:[biu]|url|quote|color|size|font)(?:=[^\[\]\n]*+)?\]([^\[\]]*+)\[/(?:[biu]|url|quote|color|size|font)\]"
)
_MAY_HOLD_MARKUP = re.compile(r"[<&\[*]")


def without_markup(text: str) -> str:
    if not _MAY_HOLD_MARKUP.search(text):
        return text
    parts = _CODE.split(text)  # Every other one is code.
    is_markup = _is_html(" ".join(parts[::2]))
    for index in range(0, len(parts), 2):
        part = _visible(parts[index], _UNSEEN) if is_markup else _unescaped(parts[index])
        if not is_markup and _is_html(part):  # A feed escapes its HTML once more.
            part = _visible(part, _UNSEEN)
        parts[index] = _LIGHT_MARKUP.sub(lambda found: found[1] or found[2] or found[3] or "", part)
    plain = "".join(parts)
    return text if plain == text else _tidied(plain)


def text_of_page(page: str) -> str:
    """For what is known to be HTML, in which any tag is markup."""
    return _tidied(_visible(page, _UNSEEN | _PAGE_FURNITURE, any_tag=True))


def _is_html(text: str) -> bool:
    """A bare opening tag alone is more likely spoken of than used, as in "centre a <div>"."""
    tags = (tag for tag in _TAG.finditer(text) if tag[2] and tag[2].lower() in _IS_BLOCK)
    return any(tag[1] or "=" in (tag[3] or "") or tag[2].lower() in ("br", "p") for tag in tags)


def _visible(markup: str, unseen: set[str], any_tag: bool = False) -> str:
    pieces, start, hidden_until = [], 0, None
    for tag in _TAG.finditer(markup):
        name, is_closing = (tag[2] or "").lower(), bool(tag[1])
        if hidden_until:
            if hidden_until == (name if is_closing else tag[0]):
                start, hidden_until = tag.end(), None
            continue
        if tag[0] == "-->" or (name and not (any_tag or name in _IS_BLOCK or ":" in name)):
            continue
        pieces += [markup[start : tag.start()], "\n" if _IS_BLOCK.get(name) else ""]
        start = tag.end()
        if tag[0] == "<!--" or (name in unseen and not is_closing and not tag[0].endswith("/>")):
            hidden_until = name or "-->"
    return _unescaped("".join([*pieces, markup[start:]]))  # What is never closed is kept.


def _unescaped(text: str) -> str:
    """Only whole entities, or the ``&copy=1`` of an address would become a sign."""
    return _ENTITY.sub(lambda found: html.unescape(found[0]), text)


def _tidied(text: str) -> str:
    return "\n".join(filter(None, (" ".join(line.split()) for line in text.splitlines())))
