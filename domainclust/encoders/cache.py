"""Vectors on disk, found by the text's hash, in a folder for each encoder fingerprint.

A piece is ``NAME.npy`` (vectors) and ``NAME.npz`` (format version, text hashes, flags, a checksum for each row).
The second is written last, so a piece exists only once it is whole. Pieces never change: runs share them unlocked.
"""

import hashlib
import logging
import uuid
import zlib
from functools import lru_cache
from itertools import compress
from pathlib import Path

import numpy as np

from domainclust.encoders.base import AVERAGED, TRUNCATED, Encoded, Encoder, join, views_of
from domainclust.errors import DomainclustError
from domainclust.progress import advance
from domainclust.storage.atomic import atomic_file

logger = logging.getLogger(__name__)
FORMAT_VERSION = 1
PIECE_ROWS = 512
Found = list[tuple[np.ndarray, Encoded]]  # Pairs of some of the rows that were asked for, and their vectors.
_ENTRY = np.dtype([("key", "S16"), ("piece", "u4"), ("row", "u4"), ("checksum", "u4"), ("flags", "u1")])


def encode_cached(encoder: Encoder, texts: list[str], cache_dir: Path | None) -> Encoded:
    """Encode each distinct text at most once, saving as it goes. ``cache_dir=None`` keeps nothing."""
    distinct, views = list(dict.fromkeys(texts)), views_of(encoder)
    caches = [EncoderCache(view, cache_dir / "vectors") for view in views] if cache_dir else []
    keys = _keys(encoder, distinct)
    found = [cache.read(keys) for cache in caches] or [[] for _ in views]
    is_cached = np.array([_is_among(own, len(keys)) for own in found])
    # Like lengths share a piece, which gives the encoder full batches.
    missing = np.array(sorted(np.flatnonzero(~is_cached.all(axis=0)), key=lambda row: len(distinct[row])), np.intp)
    characters = sum(len(distinct[row]) + 1 for row in missing)
    for start in range(0, len(missing), PIECE_ROWS):
        rows = missing[start : start + PIECE_ROWS]
        own_texts = [distinct[row] for row in rows]
        encoded = encoder.encode(own_texts)
        _require_finite(encoded, own_texts)
        for view, piece in enumerate(encoded.split(len(views))):
            is_new = ~is_cached[view, rows]
            found[view].append((rows[is_new], _part(piece, is_new)))
            if caches:
                caches[view].write(keys[rows[is_new]], _part(piece, is_new))
        advance(sum(len(text) + 1 for text in own_texts) / characters)
    row_of = dict(zip(distinct, range(len(distinct)), strict=True))
    return join([_in_order(own, [row_of[text] for text in texts]) for own in found])


def uncached(encoder: Encoder, texts: list[str], cache_dir: Path) -> list[str]:
    found = (EncoderCache(view, cache_dir / "vectors").read(_keys(encoder, texts)) for view in views_of(encoder))
    return list(compress(texts, ~np.all([_is_among(own, len(texts)) for own in found], axis=0)))


def _is_among(found: Found, rows: int) -> np.ndarray:
    is_found = np.zeros(rows, dtype=bool)
    for own, _ in found:
        is_found[own] = True
    return is_found


def _in_order(found: Found, wanted: list[int]) -> Encoded:
    rows = np.concatenate([own for own, _ in found])
    order = np.unique(rows, return_index=True)[1][wanted]
    vectors, flags = zip(*((piece.vectors, piece.flags) for _, piece in found), strict=True)
    return Encoded(np.concatenate(vectors)[order], np.concatenate(flags)[order])


def _keys(encoder: Encoder, texts: list[str]) -> np.ndarray:
    named = map(getattr(encoder, "cache_key", str), texts)
    return np.array([hashlib.blake2b(name.encode(), digest_size=16).digest() for name in named], dtype="S16")


def _require_finite(piece: Encoded, texts: list[str]) -> None:
    bad = np.flatnonzero(~np.isfinite(piece.vectors).all(axis=1))
    if len(bad):
        raise DomainclustError(f"The encoder gave NaN or infinity for {texts[bad[0]][:60]!r}. Try another encoder.")


class EncoderCache:
    """Only averaged texts go to the encoder's own folder. The others share that of the same encoder set to cut."""

    def __init__(self, encoder: Encoder, root: Path) -> None:
        self._own = _open(root / encoder.fingerprint())
        self._shared = _open(root / getattr(encoder, "short_fingerprint", encoder.fingerprint)())
        more_exact = getattr(encoder, "more_exact", lambda: None)()
        self._fallback = EncoderCache(more_exact, root) if more_exact else None

    def read(self, keys: np.ndarray) -> Found:
        found = self._read_own(keys)
        missing = np.flatnonzero(~_is_among(found, len(keys)))
        if self._fallback is None or not len(missing):
            return found
        return found + [(missing[rows], piece) for rows, piece in self._fallback.read(keys[missing])]

    def _read_own(self, keys: np.ndarray) -> Found:
        found = self._shared.read(keys)
        if self._own is self._shared:
            return found
        whole = [(rows[uncut := piece.flags & TRUNCATED == 0], _part(piece, uncut)) for rows, piece in found]
        return whole + self._own.read(keys)

    def write(self, keys: np.ndarray, piece: Encoded) -> None:
        averaged = piece.flags & AVERAGED > 0
        for cache, chosen in ((self._own, averaged), (self._shared, ~averaged)):
            if chosen.any():
                cache.write(keys[chosen], _part(piece, chosen))


def _part(piece: Encoded, chosen: np.ndarray) -> Encoded:
    return Encoded(piece.vectors[chosen], piece.flags[chosen])


class VectorCache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._pieces: dict[str, int] = {}
        self._entries = np.empty(0, dtype=_ENTRY)  # Sorted by key.
        self._keys = self._entries["key"].copy()

    def write(self, keys: np.ndarray, piece: Encoded) -> None:
        path = self.folder / uuid.uuid4().hex
        vectors = np.ascontiguousarray(piece.vectors, dtype="<f4")
        with atomic_file(path.with_suffix(".npy"), "wb") as file:
            np.save(file, vectors)
        with atomic_file(path.with_suffix(".npz"), "wb") as file:
            np.savez(file, version=FORMAT_VERSION, keys=keys, flags=piece.flags, checksums=_checksums(vectors))

    def read(self, keys: np.ndarray) -> Found:
        positions, entries = self._look_up(keys)
        if len(positions) < len(keys):
            self._index_new_pieces()
            positions, entries = self._look_up(keys)
        names, found = list(self._pieces), []
        for number in np.unique(entries["piece"]):
            chosen = entries["piece"] == number
            vectors = self._read_rows(names[number], entries[chosen])
            if vectors is None:
                self._discard(names[number])
                return self.read(keys)
            found.append((positions[chosen], Encoded(vectors, entries["flags"][chosen])))
        return found

    def _look_up(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        indices = np.searchsorted(self._keys, keys)
        positions = np.flatnonzero(indices < len(self._keys))
        positions = positions[self._keys[indices[positions]] == keys[positions]]
        return positions, self._entries[indices[positions]]

    def _read_rows(self, name: str, entries: np.ndarray) -> np.ndarray | None:
        try:
            vectors = np.array(np.load(self.folder / f"{name}.npy", mmap_mode="r")[entries["row"]])
        except Exception:  # NumPy's header parser raises many kinds; all mean the same here.
            return None
        return vectors if np.array_equal(_checksums(vectors), entries["checksum"]) else None

    def _index_new_pieces(self) -> None:
        tables = [self._entries]
        for name in sorted({path.stem for path in self.folder.glob("*.npz")} - self._pieces.keys()):
            number = self._pieces[name] = len(self._pieces)
            try:
                tables.append(self._read_index(name, number))
            except Exception:  # As above, for zip files.
                logger.warning("Cache piece %s is damaged; its sentences will be encoded again.", name)
                (self.folder / f"{name}.npz").unlink(missing_ok=True)
        if len(tables) > 1:
            entries = np.concatenate(tables)
            self._keep(entries[np.argsort(entries["key"], kind="stable")])

    def _read_index(self, name: str, number: int) -> np.ndarray:
        with (self.folder / f"{name}.npz").open("rb") as file, np.load(file) as index:
            if index["version"] > FORMAT_VERSION:  # A newer release's piece: leave it alone.
                return np.empty(0, dtype=_ENTRY)
            table = np.empty(len(index["keys"]), dtype=_ENTRY)
            table["key"], table["checksum"], table["flags"] = index["keys"], index["checksums"], index["flags"]
        table["piece"], table["row"] = number, np.arange(len(table))
        return table

    def _discard(self, name: str) -> None:
        if (self.folder / f"{name}.npz").exists():
            logger.warning("Cache piece %s is damaged; its sentences will be encoded again.", name)
        for suffix in (".npz", ".npy"):
            (self.folder / f"{name}{suffix}").unlink(missing_ok=True)
        self._keep(self._entries[self._entries["piece"] != self._pieces[name]])

    def _keep(self, entries: np.ndarray) -> None:
        self._entries, self._keys = entries, entries["key"].copy()


def _checksums(vectors: np.ndarray) -> np.ndarray:
    return np.array([zlib.crc32(row) for row in vectors], dtype=np.uint32)


@lru_cache(maxsize=128)  # Each layer has up to four folders.
def _open(folder: Path) -> VectorCache:
    return VectorCache(folder)
