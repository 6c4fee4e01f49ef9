"""Runs every node's work on this machine."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

from domainclust.engines.base import ITEMS_AHEAD, THREAD_VARIABLES, Engine, Item, Result
from domainclust.errors import DomainclustError
from domainclust.threads import usable_cores

_IDLE_SECONDS = 30  # The processes of a run that was killed end by themselves after this long.
_work_of_process: list[Callable[[Any], Any]] = []


class LocalEngine(Engine):
    """Runs work in this process, or in a process for each core where that pays."""

    def map(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        return map(work, items)

    def map_on_each_core(self, work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        items = iter(items)
        first = list(islice(items, 2))
        may_have_children = not multiprocessing.current_process().daemon  # Not in a Pool or a Celery worker.
        if len(first) < 2 or usable_cores() < 2 or not may_have_children:  # Processes would not pay, or cannot start.
            return map(work, chain(first, items))
        return _in_processes(work, chain(first, items), usable_cores())


def _in_processes(work: Callable[[Item], Result], items: Iterable[Item], cores: int) -> Iterator[Result]:
    # Unlike multiprocessing's, loky's processes do not run the user's script again.
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    variables = dict.fromkeys(THREAD_VARIABLES, "1")
    pool = ProcessPoolExecutor(cores, timeout=_IDLE_SECONDS, initializer=_remember, initargs=(work,), env=variables)
    pending: deque[Any] = deque()
    try:
        for item in items:
            pending.append(pool.submit(_do, item))
            if len(pending) >= ITEMS_AHEAD * cores:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenProcessPool as error:
        raise DomainclustError(
            "A worker process died, perhaps for lack of memory. Lower block_rows or OMP_NUM_THREADS; a rerun resumes."
        ) from error
    finally:
        pool.shutdown(kill_workers=bool(pending))


def _remember(work: Callable[[Any], Any]) -> None:
    """Keeps the work in a new process. It may hold a whole model, so it is sent once, not with each item."""
    _work_of_process[:] = [work]


def _do(item: Any) -> Any:
    return _work_of_process[0](item)
