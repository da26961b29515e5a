"""Holds BLAS to a chosen number of threads while the filter works.

numpy and scipy each bring a pool of spinning threads. On a small computer the two fight each other
and the rest of the robot, and one thread is several times faster than both pools together.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

try:
    from threadpoolctl import ThreadpoolController
except ImportError:
    # rosdep has no key for it. A distribution's numpy and scipy share one BLAS, though, and the
    # executables hold that to one thread through the environment.
    ThreadpoolController = None

_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


@cache
def _pools() -> "ThreadpoolController":
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """The limit is the process's, so the first to enter sets it and the last to leave lifts it."""
    global _holders
    with _lock:
        if not _holders and ThreadpoolController is not None:
            _limit.enter_context(_pools().limit(limits=count))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()
