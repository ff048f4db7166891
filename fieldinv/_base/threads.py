"""Keeps the linear algebra on the calling thread, and lends a second thread to work that somebody waits for.

The matrices here are small. BLAS threads only slow them, starve the acquisition, and make sums,
and so a seeded answer, depend on the number of cores.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Found = TypeVar("Found")

_second_thread: ContextVar[ThreadPoolExecutor | None] = ContextVar("second thread", default=None)
_lock = threading.Lock()
_limits: list[Any] = []


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def single_threaded() -> Iterator[None]:
    """The limit is the whole process's, so it lasts until the last thread that asked for it leaves."""
    with _lock:
        _limits.append(None if _limits else _controller().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            if limit := _limits.pop():
                limit.restore_original_limits()


@contextmanager
def on_two_cores() -> Iterator[None]:
    """Within it, `side_by_side` has a second thread. A batch has none, since its processes fill the cores."""
    with ThreadPoolExecutor(1, "second core") as executor:
        before = _second_thread.set(executor)
        try:
            yield
        finally:
            _second_thread.reset(before)


def side_by_side(work: Callable[[Item], Found], items: Sequence[Item]) -> list[Found]:
    """The work's outcome for each item, in order. No item's work may change what another's reads."""
    executor, half = _second_thread.get(), (len(items) + 1) // 2
    if executor is None or len(items) < 2:
        return [*map(work, items)]
    later = executor.submit(list, map(work, items[half:]))
    return [*map(work, items[:half]), *later.result()]
