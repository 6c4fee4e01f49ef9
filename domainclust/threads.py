"""Many small jobs, one on each core.

NumPy, SciPy and scikit-learn each bring a pool of threads. On small matrices those pools only get in each
other's way, by a factor of ten when the machine is busy.
"""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread_each(enabled: bool = True) -> Iterator[Callable[..., Iterator[Any]]]:
    """Gives a ``map`` that uses as many cores as BLAS was allowed. Disabled, it gives the built-in one."""
    from sklearn.exceptions import ConvergenceWarning  # This also loads its OpenMP, before the pools are listed.

    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore", ConvergenceWarning
        )  # Near-duplicates can leave k-means a cluster short; EM copes.
        if not enabled:
            yield map
            return
        cores = max((pool["num_threads"] for pool in _pools().select(user_api="blas").info()), default=1)
        # OpenMP's limit belongs to the thread that sets it.
        pool = ThreadPoolExecutor(cores, initializer=lambda: _pools().limit(limits=1, user_api="openmp"))
        with _pools().limit(limits=1):
            try:
                yield pool.map
            finally:
                pool.shutdown(cancel_futures=True)
