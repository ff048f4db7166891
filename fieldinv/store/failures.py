"""What SQLite and the system report, turned into messages that say what to do."""

import errno
import logging
import os
import shutil
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fieldinv._base.errors import ArgumentError, StoreError

FOREIGN = "is not a fieldinv survey file, and was left as it is; choose another file"
DAMAGED = (
    "is damaged, and was left as it is; keep it, and go on with a backup or a new file. "
    "If it is a copy, make a backup of the original, or copy that with its -journal or -wal file"
)
_FULL = "cannot be written: the disk is full; free some space and try again. What was stored before is safe"
_LOCKED = "is locked by another program; close that program, or finish its edit, and try again"
_READ_ONLY = "cannot be written: it or its folder is read-only; allow writing, or use another folder"
_UNOPENED = "cannot be opened; check that its drive is connected and that you may use the file and its folder"

_BY_SQLITE_CODE = {
    sqlite3.SQLITE_BUSY: _LOCKED,
    sqlite3.SQLITE_LOCKED: _LOCKED,
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_READONLY: _READ_ONLY,
    sqlite3.SQLITE_PERM: _READ_ONLY,
    sqlite3.SQLITE_CANTOPEN: _UNOPENED,
    sqlite3.SQLITE_NOTADB: FOREIGN,
    sqlite3.SQLITE_CORRUPT: DAMAGED,
}
_BY_ERRNO: dict[int | None, str] = {
    errno.ENOSPC: _FULL,
    errno.EACCES: _READ_ONLY,
    errno.EPERM: _READ_ONLY,
    errno.EROFS: _READ_ONLY,
}
_NEARLY_FULL = 1 << 20

_log = logging.getLogger(__name__)


def code_of(error: Exception) -> int:
    """SQLite's primary result code, or 0 for an error that did not come from SQLite itself."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Raise every failure of the file at `path` as a StoreError."""
    try:
        yield
    except OverflowError as error:
        raise StoreError(f"{path} cannot hold a whole number beyond 64 bits; correct it") from error
    except (sqlite3.Error, OSError) as error:
        _log.info("%s: %r %s", path, error, getattr(error, "sqlite_errorname", ""))
        raise StoreError(f"{path} {_advice(path, error)}") from error


@contextmanager
def decoding(path: Path) -> Iterator[None]:
    """SQLite checks a file's structure but not its values: one that makes no sense is damage too."""
    try:
        yield
    except ArgumentError:
        raise
    except (zlib.error, LookupError, TypeError, ValueError) as error:
        _log.info("%s: unreadable value", path, exc_info=error)
        raise StoreError(f"{path} {DAMAGED}") from error


def _advice(path: Path, error: sqlite3.Error | OSError) -> str:
    code = code_of(error)
    # SQLite reports a file that it cannot make or grow without saying why.
    if code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR) and os.path.isdir(path.parent):  # noqa: PTH112
        if not os.access(path.parent, os.W_OK):
            return _READ_ONLY
        if shutil.disk_usage(path.parent).free < _NEARLY_FULL:
            return _FULL
    known = _BY_ERRNO.get(error.errno) if isinstance(error, OSError) else _BY_SQLITE_CODE.get(code)
    if known:
        return known
    if isinstance(error, OSError) or code == sqlite3.SQLITE_IOERR:
        return f"cannot be read or written ({error}); check that its drive is connected and not full"
    return f"cannot be used ({error}); if another program has changed it, go on with a backup or a new file"
