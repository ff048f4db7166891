"""The locks that let one program at a time survey into a file, or reanalyse one of its surveys.

Each is an exclusive transaction on an empty SQLite file beside the survey, so it works wherever SQLite
does and the system drops it when its process dies. A file left behind holds nothing and locks nothing.
"""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path

from fieldinv._base.errors import StoreError
from fieldinv.store.failures import code_of, explained
from fieldinv.store.summaries import Survey


class FileLock:
    @classmethod
    def to_survey(cls, file: Path) -> "FileLock":
        refusal = f"another copy of fieldinv is surveying into {file}; close it, or choose another file"
        return cls(Path(f"{file.resolve()}-lock"), refusal)

    @classmethod
    def to_reanalyse(cls, file: Path, survey: Survey) -> "FileLock":
        refusal = f'"{survey.name}" in {file} is being reanalysed already; wait for that to end, or stop it'
        with explained(file):
            return cls(Path(f"{file.resolve()}-{survey.id}-lock"), refusal)

    def __init__(self, path: Path, refusal: str) -> None:
        self._path = path
        self._path.touch()
        found = self._path.stat()
        self._holder = sqlite3.connect(self._path, timeout=0.2, isolation_level=None, check_same_thread=False)
        try:
            self._holder.execute("PRAGMA journal_mode = OFF")
            self._holder.execute("BEGIN EXCLUSIVE")
            # The last holder may have removed the file between our finding it and our locking it.
            held = self._path.exists() and os.path.samestat(found, self._path.stat())
        except sqlite3.Error as error:
            if code_of(error) != sqlite3.SQLITE_BUSY:
                self._holder.close()
                raise
            held = False
        if not held:
            self._holder.close()
            raise StoreError(refusal)

    def release(self) -> None:
        try:
            self._path.unlink()
        except OSError:  # Windows removes only a file that nobody has open
            self._holder.close()
            with suppress(OSError):
                self._path.unlink()
        self._holder.close()
