"""The Numba options of every kernel.

Kernels are serial and release the GIL: Numba's own thread pool can abort the process when two
threads enter it, so parallel work goes through a thread pool instead.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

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
