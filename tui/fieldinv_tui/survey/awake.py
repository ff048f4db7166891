"""Keep a Windows laptop from sleeping, which would cut off the device in the middle of a survey."""

import ctypes
import threading
from typing import Any

_UNTIL_FURTHER_NOTICE, _SYSTEM, _DISPLAY = 0x80000000, 0x1, 0x2


def kernel32() -> Any:
    """Windows's own library; None on other systems."""
    libraries = getattr(ctypes, "windll", None)
    return libraries.kernel32 if libraries else None


class StayAwake:
    """Windows holds the request for as long as the thread that made it lives, so it has one of its own.

    The screen is kept on too, since many laptops go to sleep as soon as it is off.
    """

    def __init__(self) -> None:
        self.granted = False
        self._closing = threading.Event()
        asked = threading.Event()
        self._thread = threading.Thread(target=self._hold, args=[asked], name="stay awake", daemon=True)
        self._thread.start()
        asked.wait()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _hold(self, asked: threading.Event) -> None:
        try:
            self.granted = _request(_UNTIL_FURTHER_NOTICE | _SYSTEM | _DISPLAY)
        finally:
            asked.set()
        if self.granted:
            self._closing.wait()
            _request(_UNTIL_FURTHER_NOTICE)


def _request(state: int) -> bool:
    windows = kernel32()
    return bool(windows and windows.SetThreadExecutionState(ctypes.c_uint32(state)))
