"""Decoding by a charset's label, as in mail and HTML. A label means what the WHATWG Encoding Standard says."""

import codecs

import webencodings

# Under these names, the standard means Windows' or a later, larger form than Python's codec.
_CODEC_OF_ENCODING = {
    "gbk": "gb18030",
    "shift_jis": "cp932",
    "euc-kr": "cp949",
    "big5": "big5hkscs",
    "iso-2022-jp": "iso2022_jp_ext",
}
_ASCII_LABELS = ("us-ascii", "ascii")
_HANDLER = "domainclust.lenient"


def codec_of(label: str | None) -> str | None:
    """None if the label names no text encoding."""
    encoding = webencodings.lookup(label) if label else None
    if encoding and encoding.name not in ("replacement", "x-user-defined"):
        return _CODEC_OF_ENCODING.get(encoding.name, encoding.codec_info.name)
    try:  # Mail also has some that browsers have given up, such as UTF-7.
        b" ".decode(label or "none", "replace")
    except (LookupError, ValueError):
        return None
    return label


def decoded(data: bytes, label: str | None) -> str:
    """A bad byte costs one character. Where the label is missing or plainly wrong, UTF-8 is tried first."""
    codec = None if (label or "").lower() in _ASCII_LABELS else codec_of(label)
    may_be_iso_2022 = codec is not None and data.isascii()  # Its escapes would pass for UTF-8.
    for strict in filter(None, (codec, None if may_be_iso_2022 else "utf-8")):
        try:
            return data.decode(strict)
        except UnicodeError:
            continue
    if codec in (None, "utf-8"):
        codec = "utf-8" if has_utf8(data) else "cp1252"
    return data.decode(codec or "utf-8", _HANDLER)


def has_utf8(data: bytes) -> bool:
    """Whether any character beyond ASCII is whole UTF-8, which is rare by chance."""
    return not data.decode(errors="ignore").isascii()


def _lenient(error: UnicodeError) -> tuple[str, int]:
    """Python's Japanese codecs lack the signs that Windows adds, such as ①. Its codec for Shift JIS has them."""
    assert isinstance(error, UnicodeDecodeError)
    pair = error.object[error.start : error.start + 2]
    if "jp" in error.encoding and len(pair) == 2 and all(0x21 <= byte & 0x7F <= 0x7E for byte in pair):
        row, cell = (byte & 0x7F for byte in pair)
        lead, trail = divmod((row - 0x21) * 94 + cell - 0x21, 188)
        as_shift_jis = bytes((lead + (0x81 if lead < 0x1F else 0xC1), trail + (0x40 if trail < 0x3F else 0x41)))
        if len(character := as_shift_jis.decode("cp932", "replace")) == 1:
            return character, error.start + 2
    return "\ufffd", error.end


codecs.register_error(_HANDLER, _lenient)
