"""Microsoft's C++ runtime, which Numba needs on Windows and which neither it nor Python brings."""

import ctypes
from contextlib import suppress
from importlib import metadata

from fieldinv._base.errors import FieldinvError

_LIBRARY = "msvcp140.dll"


def load_cpp_runtime() -> None:
    """Load the system's copy, or else that of the `msvc-runtime` package. Other systems need none.

    That package puts it at the top of the environment, where Windows does not look for it.
    """
    load = getattr(ctypes, "WinDLL", None)
    if load is None:
        return
    with suppress(OSError):
        load(_LIBRARY)
        return
    for place in _packaged_copies():
        with suppress(OSError):
            load(place)
            return
    raise FieldinvError(
        f"This computer lacks Microsoft's C++ runtime ({_LIBRARY}), without which nothing can be analysed. "
        "Install the Microsoft Visual C++ Redistributable (x64) from "
        "https://aka.ms/vs/17/release/vc_redist.x64.exe, or run `pip install msvc-runtime`."
    )


def _packaged_copies() -> list[str]:
    with suppress(metadata.PackageNotFoundError):
        return [str(file.locate()) for file in metadata.files("msvc-runtime") or () if file.name == _LIBRARY]
    return []
