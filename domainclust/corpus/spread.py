"""Lets the workers read a corpus for themselves. Each takes its own files or byte ranges, and leaves them as blocks."""

import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from domainclust.corpus.blocks import Block, store_blocks
from domainclust.corpus.corpus import Corpus, labelled_rows, other_cells_of, stored_row
from domainclust.corpus.finding.sources import open_parts, source_path
from domainclust.corpus.options import DataOptions
from domainclust.corpus.rows import Part, Reading, Row
from domainclust.engines.base import Engine
from domainclust.errors import DomainclustError
from domainclust.progress import progress
from domainclust.storage.atomic import atomic_file, write_text
from domainclust.storage.paths import is_remote

_BYTES_PER_ROW = 100  # Roughly; it only decides where files are cut.


@dataclass(frozen=True)
class Share:
    """Holds what one worker reads at a time: a piece of a large file, or several small files."""

    pieces: list[Part]
    whole: Part | None = None  # The file of which it is a piece.

    def rows(self, with_labels: bool) -> Iterator[tuple[int, Part, Row]]:
        """Yields the share's rows, numbered from 0, as ``labelled_rows`` does."""
        try:
            yield from labelled_rows(self.pieces, with_labels)
        except DomainclustError:
            if self.whole:  # Only a reading from the start knows the number of the bad line.
                deque(self.whole.reader.rows(), maxlen=0)
            raise


class _Read(NamedTuple):
    """Holds what a worker reports of the share that it has read."""

    blocks: list[Block]
    labels: set[str]
    readings: list[Reading]


class SpreadCorpus(Corpus):
    """Stands for a corpus that the workers have read.

    The head holds no text of it, and reads some only if it is asked for rows or records.

    Args:
        options: The settings that name the corpus.
        engine: The engine whose workers read it.
        folder: Where they leave the blocks, and unpack an archive. All of them must see it.
        cache_dir: Where downloads are kept.
        block_rows: The most rows in a block.
    """

    def __init__(self, options: DataOptions, engine: Engine, folder: Path, cache_dir: Path, block_rows: int) -> None:
        plan = partial(_plan, options, cache_dir, folder / uuid.uuid4().hex, block_rows * _BYTES_PER_ROW)
        self.parts, self._shares = engine.call(plan)
        self._use_labels, self._chosen, self._engine = options.labels, None, engine
        self._ids: list[range] = []  # The ids of each share's rows.
        blocks, labels, readings = [], set[str](), dict[Reading, None]()
        read = engine.map_on_each_core(partial(_read, options.labels, folder, block_rows), self._shares)
        for found in progress(read, "Reading", len(self._shares), "part"):
            first = self._ids[-1].stop if self._ids else 0
            self._ids.append(range(first, first + sum(block.rows for block in found.blocks)))
            blocks += [replace(block, id_shift=first) for block in found.blocks]
            labels |= found.labels
            readings |= dict.fromkeys(found.readings)
        self._adopt(blocks, labels, list(readings))

    def cleaned(self, clean: Callable[[str], str]) -> Corpus:
        """Returns the same corpus, whose blocks the workers clean as they read them."""
        other = copy(self)
        other.blocks = [replace(block, clean=clean) for block in self.blocks]
        return other

    def _gather(self, work: Callable[[Block], Any], finish: Callable[[list[Any]], np.ndarray]) -> np.ndarray:
        return self._engine.gather(work, self.blocks, finish)

    def cells_of(self, ids: np.ndarray, engine: Engine) -> dict[int, dict[str, Any]]:
        if not self.has_columns:
            return {}
        found = engine.map_on_each_core(
            partial(_cells, self._use_labels, ids), zip(self._shares, self._ids, strict=True)
        )
        return {number: cells for own in found for number, cells in own.items()}


def can_spread(options: DataOptions, engine: Engine, folder: Path, cache_dir: Path) -> bool:
    """Tells whether the corpus is all of some files, and every worker sees both those and ``folder``."""
    if options.source != "sample" or isinstance(options.per_domain, int):
        return False
    if not engine.may_be_elsewhere:
        return True
    path, mark = source_path(options, cache_dir).absolute(), folder / uuid.uuid4().hex
    write_text(mark, "")
    return engine.everywhere(partial(_glimpse, path, mark)) == {_glimpse(path, mark)}


def _glimpse(path: Path, mark: Path) -> tuple[Any, ...]:
    """Returns what this process sees of the corpus and of the head's mark, to be compared with the head's view."""
    try:
        folder = next(each for each in (path, *path.parents) if each.is_dir())
        return mark.exists(), str(folder), path.stat().st_size if path.is_file() else None
    except Exception:  # A worker may lack a file system's package or credentials.
        return (False,)


def with_fixed_path(options: DataOptions, cache_dir: Path) -> DataOptions:
    """Returns the settings with an absolute path, as workers have their own current folder and standard input."""
    path = source_path(options, cache_dir)
    return replace(options, path=str(path if is_remote(path) else path.absolute()))


def _plan(options: DataOptions, cache_dir: Path, unpack_in: Path, share_bytes: int) -> tuple[list[Part], list[Share]]:
    parts = open_parts(options, cache_dir, unpack_in)
    return parts, list(_shares(parts, share_bytes))


def _shares(parts: Iterable[Part], share_bytes: int) -> Iterator[Share]:
    """Cuts large files and groups small ones, into shares of about ``share_bytes`` each."""
    small, total = list[Part](), 0
    for part in parts:
        size = part.reader.path.stat().st_size if part.reader.path else 0
        cut = getattr(part.reader, "pieces", None)
        pieces = cut(share_bytes) if cut and size > share_bytes else []
        if small and (pieces or total + size > share_bytes):
            yield Share(small)
            small, total = [], 0
        if pieces:
            yield from (Share([part._replace(reader=piece)], part) for piece in pieces)
        else:
            small.append(part)
            total += size
    if small:
        yield Share(small)


def _read(with_labels: bool, folder: Path, block_rows: int, share: Share) -> _Read:
    def keep(data: bytes) -> Path:
        path = folder / f"{uuid.uuid4().hex}.json"
        with atomic_file(path, "wb", durable=False) as file:
            file.write(data)
        return path

    blocks, labels = store_blocks((stored_row(*each) for each in share.rows(with_labels)), block_rows, keep)
    return _Read(blocks, labels, [piece.reader.reading for piece in share.pieces])


def _cells(with_labels: bool, ids: np.ndarray, item: tuple[Share, range]) -> dict[int, dict[str, Any]]:
    share, own = item
    wanted = ids[(ids >= own.start) & (ids < own.stop)] - own.start
    found = other_cells_of(share.rows(with_labels), wanted) if len(wanted) else {}
    return {number + own.start: cells for number, cells in found.items()}
