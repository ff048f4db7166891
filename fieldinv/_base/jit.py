"""The Numba options of every kernel.

Kernels are serial and release the GIL: Numba's own thread pool can abort the process when two
threads enter it, so parallel work goes through a thread pool instead.
"""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import Any, TypeVar, cast

from fieldinv._base.errors import Cancelled
from fieldinv._base.progress import COMPILING, Progress, silent
from fieldinv._base.runtime import load_cpp_runtime

load_cpp_runtime()

import numba  # noqa: E402
from numba.core import event  # noqa: E402
from numba.core.caching import FunctionCache  # noqa: E402
from numba.core.runtime import rtsys  # noqa: E402

Function = TypeVar("Function", bound=Callable[..., Any])

# Reassociation is left out: it would undo the range reductions and the cancellation-free forms.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "nnan", "ninf", "nsz", "arcp"}, "nogil": True}
_NOT_KEPT = (
    "Compiling the wave kernels, which takes 10 to 30 s. No folder can keep them, so every run must do it; "
    "set NUMBA_CACHE_DIR to a folder that you may write to."
)

_log = logging.getLogger(__name__)
_no_folder = threading.Event()


class _Cache(FunctionCache):  # type: ignore[misc]
    """A cache only saves time: neither a full disk nor a file cut short by a power cut may stop the work."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            # Numba's own would first import its whole compiler, for 0.2 s. Machine code needs only this.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception as error:  # unpickling can raise anything
            self._forget(error)
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            self._forget(error)  # the index is written first, and might now name an older kernel's file

    def _forget(self, error: Exception) -> None:
        _log.warning("The kernels in %s cannot be used: %r", self.cache_path, error)
        with suppress(OSError):
            self.flush()


def kernel(function: Function) -> Function:
    """Compile on first use and keep the machine code on disk. Kernels must not rely on NaN or infinity."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder that Numba knows of is writable
        _no_folder.set()
        return cast(Function, numba.njit(**_OPTIONS)(function))
    # Numba has no public way to choose a cache's class. If its private field changes, its own cache serves.
    if type(getattr(compiled, "_cache", None)) is FunctionCache:
        compiled._cache = _Cache(function)
    elif compiled is not function:  # it is, under NUMBA_DISABLE_JIT
        _log.warning("Under Numba %s, a damaged kernel cache must be deleted by hand", numba.__version__)
    return cast(Function, compiled)


def kernels_are_kept() -> bool:
    """Whether the kernels defined so far have a folder to be kept in."""
    return not _no_folder.is_set()


def compiling_notice() -> str:
    """What to tell the user when a compilation begins."""
    return _NOT_KEPT if _no_folder.is_set() else f"{COMPILING}."


def inlined(function: Function) -> Function:
    """Compile into each caller, so that the loop around the call can be vectorised."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


class KernelLoading(threading.local):
    """How long this thread has spent compiling kernels or loading them from disk."""

    seconds = 0.0
    depth = 0
    progress: Progress = staticmethod(silent)


_loading = KernelLoading()


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Times Numba's compiler lock. Nested kernels take it again, so only the outermost counts."""

    def on_start(self, _: object) -> None:
        _loading.depth += 1
        if _loading.depth == 1:
            _loading.seconds -= perf_counter()

    def on_end(self, _: object) -> None:
        if _loading.depth == 1:
            _loading.seconds += perf_counter()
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
def watch_loading(progress: Progress) -> Iterator[KernelLoading]:
    """Announce any compilation on this thread, and time it together with the loading of kernels."""
    _loading.seconds, _loading.progress = 0.0, progress
    try:
        yield _loading
    finally:
        _loading.progress = silent
