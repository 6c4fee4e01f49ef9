"""Keeps vectors on disk under the hash of their text, in a folder for each encoder fingerprint."""

import hashlib
from collections.abc import Iterator
from functools import lru_cache
from itertools import compress
from pathlib import Path

import numpy as np

from domainclust.encoders.base import AVERAGED, TRUNCATED, Encoded, Encoder, views_of
from domainclust.encoders.pieces import Found, VectorCache, is_among
from domainclust.errors import DomainclustError
from domainclust.progress import advance
from domainclust.storage.cache_folder import make_private

PIECE_ROWS = 512


def encode_cached(encoder: Encoder, texts: list[str], cache_dir: Path | None) -> Encoded:
    """Returns the texts' vectors, encoding each distinct text at most once and saving as it goes.

    Args:
        encoder: The encoder of the texts that are not cached.
        texts: The texts, which may repeat.
        cache_dir: The root of the cache. None reads and keeps nothing.
    """
    if cache_dir:
        make_private(cache_dir)  # A worker may have one of its own.
    distinct = list(dict.fromkeys(texts))
    views = views_of(encoder)
    caches = [EncoderCache(view, cache_dir / "vectors") for view in views] if cache_dir else []
    keys = _keys(encoder, distinct)
    found = [cache.read(keys) for cache in caches] or [[] for _ in views]
    is_cached = np.array([is_among(own, len(keys)) for own in found])
    # Texts of similar length share a piece, which gives the encoder full batches.
    missing = np.array(sorted(np.flatnonzero(~is_cached.all(axis=0)), key=lambda row: len(distinct[row])), np.intp)
    characters = sum(len(distinct[row]) + 1 for row in missing)
    for cache in caches if len(missing) else ():
        cache.check_source()
    if len(missing) and hasattr(encoder, "with_files"):  # Cached vectors need no download.
        encoder = encoder.with_files(cache_dir)
    for places, encoded in _pieces(encoder, [distinct[row] for row in missing]):
        rows = missing[places]
        own_texts = [distinct[row] for row in rows]
        _require_finite(encoded, own_texts)
        if found[0]:
            require_one_width(found[0][0][1].vectors.shape[1], encoded.vectors.shape[1] // len(views))
        for view, piece in enumerate(encoded.split(len(views))):
            is_new = ~is_cached[view, rows]
            found[view].append((rows[is_new], _part(piece, is_new)))
            if caches:
                caches[view].write(keys[rows[is_new]], _part(piece, is_new))
        advance(sum(len(text) + 1 for text in own_texts) / characters)
    row_of = dict(zip(distinct, range(len(distinct)), strict=True))
    return _side_by_side(found, len(distinct), [row_of[text] for text in texts])


def _pieces(encoder: Encoder, texts: list[str]) -> Iterator[tuple[np.ndarray, Encoded]]:
    """Yields positions among the texts, and their vectors.

    An encoder with ``encode_in_batches`` makes its own pieces.
    """
    if texts and hasattr(encoder, "encode_in_batches"):
        yield from encoder.encode_in_batches(texts)
        return
    for start in range(0, len(texts), PIECE_ROWS):
        piece = texts[start : start + PIECE_ROWS]
        encoded = encoder.encode(piece)
        if not isinstance(encoded, Encoded) or len(encoded.vectors) != len(piece):
            raise DomainclustError(
                f"{type(encoder).__name__}.encode must return Encoded(vectors, flags), with a row for each text."
            )
        yield start + np.arange(len(piece)), encoded


def require_one_width(*widths: int) -> None:
    """Raises DomainclustError if one encoder has given vectors of different widths."""
    if len(distinct := sorted(set(widths))) > 1:
        raise DomainclustError(
            f"The encoder has given vectors of width {' and of width '.join(map(str, distinct))}. If another model "
            "now stands behind its name, set a new encoder.revision, so that the cached vectors are not used."
        )


def uncached(encoder: Encoder, texts: list[str], cache_dir: Path) -> list[str]:
    """Returns the texts for which the cache lacks any of the encoder's views."""
    found = (EncoderCache(view, cache_dir / "vectors").read(_keys(encoder, texts)) for view in views_of(encoder))
    return list(compress(texts, ~np.all([is_among(own, len(texts)) for own in found], axis=0)))


def _side_by_side(found_by_view: list[Found], rows: int, wanted: list[int]) -> Encoded:
    """Gathers the views' pieces of ``rows`` texts into one result, with a row for each of the ``wanted`` positions."""
    samples = [found[0][1].vectors for found in found_by_view]
    widths = [sample.shape[1] for sample in samples]
    vectors, flags = np.empty((rows, sum(widths)), np.result_type(*samples)), np.zeros(rows, np.uint8)
    for found, view in zip(found_by_view, np.split(vectors, np.cumsum(widths)[:-1], axis=1), strict=True):
        for places, piece in reversed(found):  # Of two pieces with one text, the first counts.
            view[places] = piece.vectors
            flags[places] |= piece.flags.astype(np.uint8)
    return Encoded(vectors, flags) if len(wanted) == rows else Encoded(vectors[wanted], flags[wanted])


def _keys(encoder: Encoder, texts: list[str]) -> np.ndarray:
    named = map(getattr(encoder, "cache_key", str), texts)
    return np.array([hashlib.blake2b(name.encode(), digest_size=16).digest() for name in named], dtype="S16")


def _require_finite(piece: Encoded, texts: list[str]) -> None:
    bad = np.flatnonzero(~np.isfinite(piece.vectors).all(axis=1))
    if len(bad):
        raise DomainclustError(f"The encoder gave NaN or infinity for {texts[bad[0]][:60]!r}. Try another encoder.")


class EncoderCache:
    """Reads and writes one encoder's cached vectors, and falls back on equal ones in other folders.

    Only averaged texts go to the encoder's own folder. The others share that of the same encoder set to cut.
    """

    def __init__(self, encoder: Encoder, root: Path, with_others: bool = True) -> None:
        self._writer = encoder
        encoder, *same = getattr(encoder, "in_cache", lambda _: [encoder])(root) if with_others else [encoder]
        self._root, self._shared_name = root, getattr(encoder, "short_fingerprint", encoder.fingerprint)()
        self._own = _open(root / encoder.fingerprint())
        self._shared = _open(root / self._shared_name)
        self._fallbacks = [EncoderCache(other, root, with_others=False) for other in same]

    def check_source(self) -> None:
        """Lets an encoder that is about to run make sure that it still gives the vectors in its folder."""
        getattr(self._writer, "check_source", lambda _: None)(self._root)

    def read(self, keys: np.ndarray) -> Found:
        """Returns the cached vectors for an array of text hashes, in pieces, each with its positions among the keys."""
        found = self._read_own(keys)
        for fallback in self._fallbacks:
            if len(missing := np.flatnonzero(~is_among(found, len(keys)))):
                found = found + [(missing[rows], piece) for rows, piece in fallback.read(keys[missing])]
        return found

    def _read_own(self, keys: np.ndarray) -> Found:
        found = self._shared.read(keys)
        if self._own is self._shared:
            return found
        whole = []
        for rows, piece in found:
            is_uncut = piece.flags & TRUNCATED == 0
            whole.append((rows[is_uncut], _part(piece, is_uncut)))
        return whole + self._own.read(keys)

    def write(self, keys: np.ndarray, piece: Encoded) -> None:
        """Saves vectors under an array of their texts' hashes."""
        averaged = piece.flags & AVERAGED > 0
        for cache, chosen in ((self._own, averaged), (self._shared, ~averaged)):
            if chosen.any():
                cache.write(keys[chosen], _part(piece, chosen))
        if len(keys) and hasattr(self._writer, "note_origin"):
            self._writer.note_origin(self._root / self._shared_name)


def _part(piece: Encoded, chosen: np.ndarray) -> Encoded:
    return Encoded(piece.vectors[chosen], piece.flags[chosen])


@lru_cache(maxsize=128)  # Each layer has up to four folders.
def _open(folder: Path) -> VectorCache:
    return VectorCache(folder)
