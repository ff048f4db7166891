"""The log file, which lets a crew report a fault. Failing to keep it never stops the work."""

import logging
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import StringIO
from logging.handlers import RotatingFileHandler
from pathlib import Path

from platformdirs import user_log_path

from fieldinv._base.version import VERSION

_PACKAGES = ("fieldinv", "fieldinv_drivers", "fieldinv_hil_sim", "fieldinv_tui")
_FILE_BYTES = 1_000_000
_OLDER_FILES = 3
_FORMAT = logging.Formatter("%(asctime)s [%(process)d] %(levelname)s %(name)s: %(message)s")

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())


class _LogFile(RotatingFileHandler):
    """Says nothing of its own troubles, which would land on the app's screen."""

    working = True

    def emit(self, record: logging.LogRecord) -> None:
        self.working = True
        super().emit(record)

    def doRollover(self) -> None:
        # Windows cannot rename a file that another copy of the program has open: go on in it.
        with suppress(OSError):
            super().doRollover()

    def handleError(self, record: logging.LogRecord) -> None:
        self.working = False

    def close(self) -> None:
        with suppress(OSError):
            super().close()


def start_logging() -> Path | None:
    """Send our packages' logs to the platform's log folder, or to `FIELDINV_LOG_DIR`.

    Returns the file, or None if it cannot be written. Calling it again starts afresh.
    """
    handler = _open()
    for logger in map(logging.getLogger, _PACKAGES):
        for earlier in [each for each in logger.handlers if isinstance(each, _LogFile)]:
            logger.removeHandler(earlier)
            earlier.close()
        # With no handler at all, Python would print warnings over the app.
        logger.addHandler(handler or logging.NullHandler())
        logger.setLevel(logging.INFO)
    _log.info(
        "fieldinv %s, Python %s on %s: %s", VERSION, platform.python_version(), sys.platform, sys.argv[1:]
    )
    return log_file()


@contextmanager
def listening() -> Iterator[StringIO]:
    """What is logged from now on, and so nothing of an earlier command or of this one's arguments."""
    handler = logging.StreamHandler(heard := StringIO())
    handler.setFormatter(_FORMAT)
    for logger in map(logging.getLogger, _PACKAGES):
        logger.addHandler(handler)
    try:
        yield heard
    finally:
        for logger in map(logging.getLogger, _PACKAGES):
            logger.removeHandler(handler)


def log_unexpected(error: BaseException) -> str:
    """Log an exception that is our own fault, with its traceback, and return what to tell the user."""
    _log.error("Unexpected error", exc_info=error)
    first_line = str(error).strip().partition("\n")[0][:200]
    cause = ": ".join(filter(None, [type(error).__name__, first_line]))
    file = log_file()
    return (
        f"fieldinv met a fault of its own ({cause}). What was already stored is safe. "
        f"To report it, send {file or 'this message'} and say what you were doing"
    )


def _open() -> _LogFile | None:
    try:
        folder = Path(os.environ.get("FIELDINV_LOG_DIR") or user_log_path("fieldinv", appauthor=False))
        folder.mkdir(parents=True, exist_ok=True)
        handler = _LogFile(
            folder / "fieldinv.log",
            maxBytes=_FILE_BYTES,
            backupCount=_OLDER_FILES,
            encoding="utf-8",
            errors="backslashreplace",
        )
    except (OSError, RuntimeError, ValueError):  # no home folder is a RuntimeError
        return None
    handler.setFormatter(_FORMAT)
    return handler


def log_file() -> Path | None:
    """Where the log is being written, if it is."""
    handlers = logging.getLogger(_PACKAGES[0]).handlers
    return next((Path(h.baseFilename) for h in handlers if isinstance(h, _LogFile) and h.working), None)
