"""Holds what a model has learned to leave out of a text, and leaves it out."""

import hashlib
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from domainclust.corpus.markup import without_markup
from domainclust.storage.state import storable
from domainclust.topics.cleaning.segments import LINE_HEADER, LINK_OR_MENTION, key_of, segments_of, tokens_of, words_of

_MOST_WORDS_OF_NAME = 3
_MOST_PIECES = 2000  # A joined cleaner keeps at most this many of each kind.
_MOST_TRIMS = 8  # At most this many pieces are cut from one segment.


@storable("cleaner")
@dataclass(frozen=True)
class Cleaner:
    """Removes markup and learned boilerplate from a text.

    Boilerplate holds people's signatures, so a cleaner keeps only marks by which it knows each piece again.
    """

    has_line_headers: bool = False
    whole: tuple[str, ...] = ()
    openings: tuple[str, ...] = ()  # Openings and endings are also removed where they run on into the text.
    endings: tuple[str, ...] = ()
    drops_links: bool = False  # Whether links and @names are left out.

    def __call__(self, text: str) -> str:
        """Returns the text without its markup and boilerplate. A text that is nothing but boilerplate stays whole."""
        plain = self.unwrapped(text)
        return (self.parted(plain)[0] or plain) if self.has_pieces else plain

    @property
    def has_pieces(self) -> bool:
        """Tells whether it knows any boilerplate."""
        return bool(self.whole or self.openings or self.endings)

    def with_pieces(self, whole: Iterable[str], openings: Iterable[str], endings: Iterable[str]) -> "Cleaner":
        """Returns a cleaner that also leaves out these pieces, which are keys of segments, as from ``key_of``."""
        return replace(
            self,
            whole=(*self.whole, *map(_hash_of, whole)),
            openings=(*self.openings, *(_mark_of(piece, at_end=False) for piece in openings)),
            endings=(*self.endings, *(_mark_of(piece, at_end=True) for piece in endings)),
        )

    def joined_with(self, later: "Cleaner") -> "Cleaner":
        """Returns a cleaner that leaves out what either does. Where there are too many pieces, the later ones stay."""
        kinds = zip(
            (later.whole, later.openings, later.endings), (self.whole, self.openings, self.endings), strict=True
        )
        whole, openings, endings = (tuple(dict.fromkeys(new + old))[:_MOST_PIECES] for new, old in kinds)
        return Cleaner(
            self.has_line_headers or later.has_line_headers,
            whole,
            openings,
            endings,
            self.drops_links or later.drops_links,
        )

    def unwrapped(self, text: str) -> str:
        """Returns the text without markup and, if this cleaner drops them, line headers, links and @names."""
        plain = without_markup(text)
        if self.has_line_headers:
            plain = LINE_HEADER.sub("", plain)
        if self.drops_links:
            plain = LINK_OR_MENTION.sub("", plain)
        return plain.strip() or text.strip()

    def parted(self, text: str) -> tuple[str, list[str]]:
        """Returns the writer's own text, and the pieces that were found around it."""
        kept, found, follows_piece = list[str](), list[str](), False
        for segment in segments_of(text):
            own, opening, ending = self._trimmed(segment)
            is_quoted = bool(opening) and opening[0].startswith(">")
            if is_quoted and not follows_piece and len(kept) > 1 and kept[-1].rstrip().endswith(":"):
                kept.pop()  # It says who is quoted, and when.
            is_senders_name = follows_piece and bool(kept) and _is_like_name(own)
            if own and not is_senders_name:
                kept.append(own)
            found += opening + ending
            follows_piece = bool(ending) or not own or is_senders_name
        return ("".join(kept).strip() if found else text), found

    def _trimmed(self, segment: str) -> tuple[str, list[str], list[str]]:
        """Returns what is left of a segment, and the pieces before and after that."""
        before, after = list[str](), list[str]()
        for _ in range(_MOST_TRIMS):
            if _hash_of(key := key_of(segment)) in self._whole:
                return "", [*before, key], after
            if piece := self._endings.longest_in(key):
                segment = "".join(tokens_of(segment)[: -len(tokens_of(piece))]) + " "
                after.append(piece)
            elif piece := self._openings.longest_in(key):
                segment = segment[len("".join(tokens_of(segment)[: len(tokens_of(piece))])) :].lstrip()
                before.append(piece)
            else:
                break
        return segment, before, after

    @cached_property
    def _whole(self) -> frozenset[str]:
        return frozenset(self.whole) | self._openings.hashes | self._endings.hashes

    @cached_property
    def _openings(self) -> "_RunOn":
        return _RunOn(self.openings, at_end=False)

    @cached_property
    def _endings(self) -> "_RunOn":
        return _RunOn(self.endings, at_end=True)


class _RunOn:
    """Finds the pieces with these marks at one end of a key.

    A mark is ``length:edge:hash``. Its edge is one byte, and only the lengths whose edge matches are hashed.
    """

    def __init__(self, marks: tuple[str, ...], at_end: bool) -> None:
        fields = [mark.split(":") for mark in marks]
        self.hashes, self._at_end = frozenset(hashed for *_, hashed in fields), at_end
        self._lengths: dict[int, list[int]] = {}
        for length, edge in sorted({(int(length), int(edge)) for length, edge, _ in fields}, reverse=True):
            self._lengths.setdefault(edge, []).append(length)

    def longest_in(self, key: str) -> str:
        """Returns the longest piece that the key has at that end, or an empty string."""
        for length in self._lengths.get(_edge_of(key, self._at_end), ()) if self._lengths else ():
            if length < len(key) and _hash_of(piece := key[-length:] if self._at_end else key[:length]) in self.hashes:
                return piece
        return ""


def _mark_of(piece: str, at_end: bool) -> str:
    return f"{len(piece)}:{_edge_of(piece, at_end)}:{_hash_of(piece)}"


def _edge_of(key: str, at_end: bool) -> int:
    """Hashes the three outermost characters, which every piece has, to one byte, which does not give them away."""
    return zlib.crc32((key[-3:] if at_end else key[:3]).encode(errors="surrogatepass")) % 256


def _hash_of(key: str) -> str:
    return hashlib.blake2b(key.encode(errors="surrogatepass"), digest_size=8).hexdigest()


def _is_like_name(segment: str) -> bool:
    is_sentence = segment.rstrip().endswith((".", "?", "!", "。", "？", "！"))
    return not is_sentence and len(words_of(segment)) <= _MOST_WORDS_OF_NAME
