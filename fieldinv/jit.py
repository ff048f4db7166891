"""The Numba options of every kernel.

Kernels are serial and release the GIL: Numba's own thread pool can abort the process when two
threads enter it, so parallel work goes through a thread pool instead.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from fieldinv.errors import Cancelled
from fieldinv.progress import COMPILING, Progress, silent

Function = TypeVar("Function", bound=Callable[..., Any])

# Reassociation is left out: it would undo the range reductions and the cancellation-free forms.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "nnan", "ninf", "nsz", "arcp"}, "nogil": True}


def kernel(function: Function) -> Function:
    """Compile on first use and keep the machine code on disk. Kernels must not rely on NaN or infinity."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder that Numba knows of is writable
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile into each caller, so that the loop around the call can be vectorised."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


class Loading(threading.local):
    """How long this thread has spent compiling kernels or loading them from disk."""

    seconds = 0.0
    depth = 0
    progress: Progress = staticmethod(silent)


_loading = Loading()


class _Stopwatch(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        _loading.depth += 1
        _loading.seconds -= perf_counter() * (_loading.depth == 1)

    def on_end(self, _: object) -> None:
        _loading.seconds += perf_counter() * (_loading.depth == 1)
        _loading.depth -= 1


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        with suppress(Cancelled):  # the next report stops the work, once the kernel is safely on disk
            _loading.progress(COMPILING, 0.0)

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compiler_lock", _Stopwatch())
event.register("numba:compile", _Announcer())


@contextmanager
def watch_loading(progress: Progress) -> Iterator[Loading]:
    """Announce any compilation on this thread, and time it together with the loading of kernels."""
    _loading.seconds, _loading.progress = 0.0, progress
    try:
        yield _loading
    finally:
        _loading.progress = silent
