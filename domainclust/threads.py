"""Runs many small jobs, one on each core.

NumPy, SciPy and scikit-learn each bring a pool of threads. On small matrices those pools only get in each other's way,
by a factor of ten when the machine is busy.
"""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

_LIBRARIES_WITH_POOLS = ("scipy.linalg", "sklearn.base")
_COLUMNS_AT_ONCE, _ROWS_AT_ONCE, _LEAST_NUMBERS_TO_SHARE = 32, 256, 2**18


def _pools() -> ThreadpoolController:
    return _pools_of(tuple(name in sys.modules for name in _LIBRARIES_WITH_POOLS))


@cache
def _pools_of(loaded: tuple[bool, ...]) -> ThreadpoolController:
    """Lists the thread pools, which is slow and so is cached.

    ``loaded`` is only the cache's key, which changes with a new library.
    """
    return ThreadpoolController()


def usable_cores() -> int:
    """Returns how many cores this process may use."""
    from joblib import cpu_count  # It heeds taskset and cgroups.

    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return min(cpu_count(), int(allowed) or 1) if allowed.isdecimal() else cpu_count()


class _SharedLimit:
    """Keeps BLAS to one thread while any caller is inside.

    BLAS has one limit for the whole process. So the first thread to come sets it, and the last to go lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._users, self._cores, self._restore = threading.Lock(), 0, 1, ExitStack()

    def __enter__(self) -> int:
        """Sets the limit, and returns the number of threads that BLAS had before."""
        with self._lock:
            if not self._users:
                blas = _pools().select(user_api="blas")
                # threadpoolctl cannot see Apple's BLAS, and then lists none.
                self._cores = max((pool["num_threads"] for pool in blas.info()), default=0) or usable_cores()
                self._restore.enter_context(blas.limit(limits=1))
            self._users += 1
            return self._cores

    def __exit__(self, *exception: Any) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._restore.close()


ONE_BLAS_THREAD = _SharedLimit()


@contextmanager
def one_thread_each(enabled: bool = True, for_sklearn: bool = False) -> Iterator[Callable[..., Iterator[Any]]]:
    """Gives a ``map`` that runs each job on one thread, and as many at once as BLAS was allowed cores.

    Args:
        enabled: If false, the built-in ``map`` is given, and no thread is limited.
        for_sklearn: Whether the jobs use scikit-learn, whose threads are then limited and whose warnings of convergence
            are hidden.
    """
    with warnings.catch_warnings():
        if for_sklearn:
            from sklearn.exceptions import (
                ConvergenceWarning,  # This also loads its OpenMP, before the pools are listed.
            )

            # Near-duplicates can leave k-means a cluster short, and EM copes with that.
            warnings.simplefilter("ignore", ConvergenceWarning)
        if not enabled:
            yield map
            return
        with ONE_BLAS_THREAD as cores, _one_openmp_thread():
            pool = ThreadPoolExecutor(cores, initializer=_one_openmp_thread)
            try:
                yield pool.map
            finally:
                pool.shutdown(cancel_futures=True)


def _one_openmp_thread() -> Any:
    """Limits OpenMP to one thread. The limit holds only for the thread that sets it."""
    return _pools().select(user_api="openmp").limit(limits=1)


def by_columns(work: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    """Applies to a matrix some work that treats each column by itself, a few columns on each core.

    SciPy's sparse products use one core, and are quicker on columns that fit its cache.
    """
    if values.ndim == 1 or values.size < _LEAST_NUMBERS_TO_SHARE:
        return work(values)
    chunks = np.array_split(values, -(-values.shape[1] // _COLUMNS_AT_ONCE), axis=1)
    with one_thread_each() as run_all:
        return np.hstack(list(run_all(lambda chunk: work(np.ascontiguousarray(chunk)), chunks)))


def by_rows(work: Callable[[slice], np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """Calls ``work`` on slices of the rows of a matrix with this shape, one on each core, and joins the results."""
    if shape[0] * shape[1] < _LEAST_NUMBERS_TO_SHARE:
        return work(slice(None))
    chunks = (slice(start, start + _ROWS_AT_ONCE) for start in range(0, shape[0], _ROWS_AT_ONCE))
    with one_thread_each() as run_all:
        return np.concatenate(list(run_all(work, chunks)))
