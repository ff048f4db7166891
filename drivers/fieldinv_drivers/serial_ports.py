"""Why a serial port did not open, told from the system's error numbers."""

import errno
import os
import sys

_BY_ERRNO: dict[int | None, str] = {
    errno.EBUSY: "busy",
    errno.EAGAIN: "busy",
    errno.ENOENT: "absent",
    errno.ENXIO: "absent",
    errno.ENODEV: "absent",
    errno.EACCES: "forbidden",
}


def why_not_open(port: str, error: Exception) -> str:
    """One of "busy", "absent" and "forbidden"; or else the error's own words, on one line."""
    number = getattr(error, "errno", None)
    if number is None and sys.platform == "win32" and "://" not in port:
        number = _errno_on_windows(port)
    return _BY_ERRNO.get(number) or " ".join(str(error).split()) or repr(error)


def _errno_on_windows(port: str) -> int | None:
    """pyserial keeps Windows's error only as text, so the system is asked again."""
    try:
        os.close(os.open(rf"\\.\{port}" if port.isalnum() else port, os.O_RDWR))
    except PermissionError:  # Windows denies access to a port that another program holds
        return errno.EBUSY
    except OSError as error:
        return error.errno
    return None
