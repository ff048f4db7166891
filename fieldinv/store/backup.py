"""A checked copy of the file as it stood at one moment, made while others go on writing."""

import sqlite3
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from uuid import uuid4

from fieldinv._base.errors import StoreError
from fieldinv._base.progress import Progress
from fieldinv.store.connection import connect, connect_to_read, verify
from fieldinv.store.failures import DAMAGED, code_of, explained

_PAGES_A_STEP = 2048


def copy(source: Path, target: Path, progress: Progress) -> None:
    with explained(target):
        # A log left by an older file of that name would be played into the copy.
        for taken in (target, Path(f"{target}-wal"), Path(f"{target}-journal")):
            if taken.exists():
                raise StoreError(
                    f"{taken} already exists, and a backup replaces nothing; choose another name"
                )
        if not target.parent.is_dir():
            raise StoreError(f"{target} cannot be made: there is no folder {target.parent}; make it first")
        partial = target.with_name(f"{target.name}.{uuid4().hex[:8]}.partial")
        try:
            _write(source, partial, target, progress)
            partial.rename(target)
        finally:
            with suppress(OSError):
                partial.unlink()


def _write(source: Path, partial: Path, target: Path, progress: Progress) -> None:
    with explained(source), closing(connect_to_read(source)) as original:
        # Holding one view keeps the copy from starting again at each new record.
        original.execute("BEGIN")
        original.execute("SELECT count(*) FROM sqlite_master").fetchall()
        with explained(target), closing(connect(partial, "mode=rwc")) as copied:
            original.backup(
                copied,
                pages=_PAGES_A_STEP,
                progress=lambda _, left, total: progress("Copying", 1 - left / max(total, 1)),
            )
            try:
                copied.execute("PRAGMA journal_mode = DELETE")
                progress("Checking the copy", 1.0)
                verify(copied, source)
            except sqlite3.DatabaseError as error:
                if code_of(error) == sqlite3.SQLITE_CORRUPT:
                    raise StoreError(f"{source} {DAMAGED}") from error
                raise


def dated_name(file: Path) -> str:
    """A name for a copy of a survey file that is made now."""
    return f"{file.stem}-{datetime.now():%Y%m%d-%H%M%S}{file.suffix}"
