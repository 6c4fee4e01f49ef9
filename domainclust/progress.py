"""Shows progress on standard error.

It is shown when the package's logger is at INFO, and in a notebook unless a level is set.
"""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from tqdm import tqdm

Result = TypeVar("Result")
Watcher = Callable[[str, float, float | None], object]
_watchers: list[Watcher] = []
_mover: ContextVar[Callable[[float], object]] = ContextVar("mover", default=lambda share: None)


class _Lines:
    """Writes each state of a bar as a line of its own, which suits a log file."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr)


class _Watched(tqdm):
    """Tells the watcher how far it is, in place of drawing itself."""

    def display(self, msg: str | None = None, pos: int | None = None) -> bool:
        if _watchers and msg is None:
            _watchers[-1](self.desc, self.n, self.total)
        return False


@contextmanager
def watched_by(watcher: Watcher) -> Iterator[None]:
    """Meanwhile hands the title, the count and the total of every bar to ``watcher``, from whichever thread."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def _is_in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or "marimo" in sys.modules


def progress(items: Iterable[Any] | None, title: str, total: int | None = None, unit: str = "step") -> tqdm:
    """Returns a progress bar that appears only if the work takes a while.

    Args:
        items: What to iterate over, or None for a bar that the caller updates.
        title: What the bar is labelled with.
        total: The number of steps, if ``items`` cannot tell it.
        unit: What one step is called.
    """
    if _watchers:
        return _Watched(items, desc=title, total=total, leave=False, file=_Lines(), position=0)
    for_logs: dict[str, Any] = {"file": _Lines(), "position": 0, "delay": 5, "mininterval": 5, "maxinterval": 3600}
    style = {"delay": 1} if sys.stderr.isatty() or _is_in_notebook() else for_logs
    logger = logging.getLogger("domainclust")
    shown = logger.isEnabledFor(logging.INFO) or (_is_in_notebook() and logger.level == logging.NOTSET)
    return tqdm(items, desc=title, total=total, unit=unit, leave=False, disable=not shown, **style)


def progress_over_rows(results: Iterator[Result], title: str, sizes: Sequence[int]) -> Iterator[Result]:
    """Yields the blocks' results under one bar that counts rows.

    Work that is done in this thread can ``advance`` the bar within its block.

    Args:
        results: One result for each block.
        title: What the bar is labelled with.
        sizes: The number of rows in each block.
    """
    with progress(None, title, sum(sizes), " rows") as bar:

        def move(size: int, end: int, share: float) -> None:
            bar.update(min(round(share * size), end - bar.n))

        for size in sizes:
            end = bar.n + size
            with _moving(partial(move, size, end)):
                result = next(results)
            bar.update(end - bar.n)
            yield result
    yield from results  # Nothing is left, but its source can now tidy up.


def advance(share: float) -> None:
    """Moves the bar on by this further share, from 0 to 1, of the current block."""
    _mover.get()(share)


def part_of_block(share: float) -> AbstractContextManager[None]:
    """Returns a context in which ``advance`` speaks of work that is this share of the current block's."""
    outer = _mover.get()
    return _moving(lambda done: outer(share * done))


@contextmanager
def _moving(mover: Callable[[float], object]) -> Iterator[None]:
    token = _mover.set(mover)
    try:
        yield
    finally:
        _mover.reset(token)
