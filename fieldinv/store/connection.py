"""Opening, transactions and closing: all that keeps the file whole."""

import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Literal, TypeAlias, get_args

from sqlite_utils import Database

from fieldinv._base.errors import StoreError
from fieldinv.store.failures import DAMAGED, FOREIGN, code_of, decoding, explained
from fieldinv.store.lock import FileLock
from fieldinv.store.schema import APPLICATION_ID, FORMAT_VERSION, migrations

Mode: TypeAlias = Literal["read", "write", "create", "survey"]

PATIENCE = 5.0
"""How long to wait for another program's lock, s."""
_CHECKED_WHOLE = 32 << 20
"""Up to this size, in bytes, a file's every page is checked before it is written to."""
_LONGEST_LOG = 4 << 20
"""Bytes that the write-ahead log keeps on the disk once it has been folded into the file."""
_FOLD_AGAIN = 0.5
"""s: how soon the log is folded again when another program was in the way."""


class Connection:
    """One SQLite connection, which threads take in turn."""

    def __init__(self, path: Path, mode: Mode) -> None:
        if str(mode) not in get_args(Mode):
            raise StoreError(f"expected a mode among {', '.join(get_args(Mode))}; got {mode!r}")
        self.path, self._mode = path, mode
        self._turn = threading.RLock()
        self._closed = self._begun = False
        self._outdated = False
        """Whether the file may still be of an older format."""
        self._copy: tuple[int, Database] | None = None
        """Of such a file: its `data_version`, and a temporary copy of it in today's format."""
        self._refolding: threading.Timer | None = None
        with explained(path), decoding(path), ExitStack() as undo:
            self.location = path.resolve()
            is_new = _inspect(path, must_exist=mode in ("read", "write"))
            if mode == "survey":
                undo.callback(FileLock.to_survey(path).release)
            if mode == "read":
                self._sqlite = connect(path, "mode=memory") if is_new else connect_to_read(path)
            else:
                self._sqlite = connect(path, "mode=rwc" if is_new else "mode=rw")
            undo.callback(self._sqlite.close)
            self._db = Database(self._sqlite, execute_plugins=False)
            self._prepare()
            self._undo = undo.pop_all()

    def _prepare(self) -> None:
        for pragma in ("foreign_keys = ON", "synchronous = EXTRA", "fullfsync = ON", "temp_store = MEMORY"):
            self._db.execute(f"PRAGMA {pragma}")
        self._db.execute("PRAGMA wal_autocheckpoint = 0")  # only `fold_log` may do it
        self._db.execute(f"PRAGMA journal_size_limit = {_LONGEST_LOG}")
        version = _pragma(self._sqlite, "user_version")
        _refuse_newer(self.path, version)
        if version and self._has_stray_pages():
            verify(self._sqlite, self.path)
        elif version and self._mode != "read":
            small = self.location.stat().st_size <= _CHECKED_WHOLE
            verify(self._sqlite, self.path, "" if small else "stations")
        self._outdated = version < FORMAT_VERSION
        if not version or (self._outdated and self._mode == "survey"):
            with self._transaction("BEGIN IMMEDIATE"):
                migrations.apply(self._db)
            self._outdated = False
        if self._mode == "survey":
            # With a write-ahead log, no reader or backup can hold up a record.
            self._db.execute("PRAGMA journal_mode = WAL")
            _pragma(self._sqlite, "user_version")  # opens the log, so that no reader's closing can end it

    def _has_stray_pages(self) -> bool:
        """A copy taken in the middle of a commit, without its journal, is longer than its header says."""
        counted = _pragma(self._sqlite, "page_count") * _pragma(self._sqlite, "page_size")
        return self.location.stat().st_size > counted

    @contextmanager
    def reading(self) -> Iterator[Database]:
        """One consistent view of the file."""
        with self._transaction("BEGIN"), explained(self.path), decoding(self.path):
            is_older = self._outdated and _pragma(self._sqlite, "user_version") < FORMAT_VERSION
            yield self._migrated_copy() if is_older else self._db

    @contextmanager
    def writing(self) -> Iterator[Database]:
        """All or nothing, and on the disk when the outermost block ends."""
        with self.batch(), explained(self.path), self._db.atomic():
            yield self._db

    @contextmanager
    def batch(self) -> Iterator[None]:
        """A transaction around a caller's own code, whose errors pass as they are."""
        if self._mode == "read":
            raise StoreError(f'{self.path} was opened for reading; open it with mode="write" to change it')
        with self._transaction("BEGIN IMMEDIATE"):
            # A removed file would go on taking records, and lose them on closing.
            if not self.location.exists():
                raise StoreError(f"{self.path} was moved or its drive removed; put it back and try again")
            if self._outdated:
                self._upgrade()
            yield
        self.fold_log()

    def _migrated_copy(self) -> Database:
        """Reading must not change an older file, nor need to. The copy is made again if the file changes."""
        state = _pragma(self._sqlite, "data_version")
        if self._copy is None or self._copy[0] != state:
            self._drop_copy()
            # SQLite keeps a database with no name among its temporary files, and removes it on closing.
            temporary = sqlite3.connect("", isolation_level=None, check_same_thread=False)
            copy = Database(temporary, execute_plugins=False)
            with ExitStack() as undo:
                undo.callback(copy.close)
                self._sqlite.backup(copy.conn)
                with copy.atomic():
                    migrations.apply(copy)
                undo.pop_all()
            self._copy = state, copy
        return self._copy[1]

    def _drop_copy(self) -> None:
        if self._copy:
            self._copy[1].close()
        self._copy = None

    def _upgrade(self) -> None:
        """Migrate within the first write's own transaction, so that both happen or neither does."""
        with explained(self.path), decoding(self.path):
            if _pragma(self._sqlite, "user_version") < FORMAT_VERSION:
                # An older fieldinv may be surveying in the old format.
                FileLock.to_survey(self.path).release()
                migrations.apply(self._db)

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        with self._turn:
            if self._closed:
                raise StoreError(f"{self.path} has been closed; open it again")
            if self._begun:
                self._require_transaction()
                yield
                return
            try:
                self._begun = True
                with explained(self.path):
                    self._sqlite.execute(begin)
                yield
                self._require_transaction()
                with explained(self.path):
                    self._sqlite.execute("COMMIT")
            finally:
                self._begun = False
                with suppress(sqlite3.Error):
                    self._sqlite.rollback()

    def _require_transaction(self) -> None:
        """SQLite abandons a transaction on a full disk; what follows must not be stored alone."""
        if not self._sqlite.in_transaction:
            raise StoreError(
                f"{self.path}: a write failed, so nothing of its batch was stored; repeat it all"
            )

    def fold_log(self) -> None:
        """Copy the write-ahead log into the file, so that the file alone is whole.

        Up to SQLite 3.51.2, a checkpoint can lose a commit that another connection makes meanwhile
        (sqlite.org/wal.html, "WAL-reset"). So a second connection holds the write lock throughout, and
        nobody can commit. If another program has that lock, or is still reading the log, it is tried again.
        """
        with self._turn:
            if self._closed or self._begun or not Path(f"{self.location}-wal").exists():
                return
            with suppress(sqlite3.Error, OSError), closing(connect(self.location, "mode=rw")) as guard:
                guard.execute("PRAGMA busy_timeout = 0")
                guard.execute("BEGIN IMMEDIATE")
                _, logged, folded = self._sqlite.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
                if logged == folded:
                    return
            if self._refolding:
                self._refolding.cancel()
            self._refolding = threading.Timer(_FOLD_AGAIN, self.fold_log)
            self._refolding.daemon = True
            self._refolding.start()

    def close(self) -> None:
        with self._turn:
            if self._closed:
                return
            self._closed = True
            self._drop_copy()
            # The last to close leaves a plain file, which opens in a read-only folder too.
            with suppress(sqlite3.Error):
                self._sqlite.execute("PRAGMA busy_timeout = 0")
                self._sqlite.execute("PRAGMA journal_mode = DELETE")
            self._undo.close()


def connect(path: Path, options: str) -> sqlite3.Connection:
    # An empty authority before the path lets a Windows share through too.
    address = path.resolve().as_uri().removeprefix("file://")
    uri = f"file://{address if address.startswith('/') else '//' + address}?{options}"
    return sqlite3.connect(uri, uri=True, timeout=PATIENCE, isolation_level=None, check_same_thread=False)


def connect_to_read(path: Path) -> sqlite3.Connection:
    # Even a reader may have to undo the half-made commit of a program that was killed.
    sqlite = connect(path, "mode=rw")
    try:
        _pragma(sqlite, "user_version")
    except sqlite3.Error as error:
        sqlite.close()
        unwritable = code_of(error) in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)
        if not unwritable or Path(f"{path.resolve()}-journal").exists():
            raise
        if Path(f"{path.resolve()}-wal").exists():
            # The newest records are in the log. Its index cannot be made here, so it is kept in memory.
            sqlite = connect(path, f"mode=ro&vfs={'win32' if os.name == 'nt' else 'unix'}-none")
            sqlite.execute("PRAGMA locking_mode = EXCLUSIVE")
            return sqlite
        # A file copied during a survey asks for a new log, which a read-only folder cannot hold.
        return connect(path, "immutable=1&mode=ro")
    return sqlite


def verify(sqlite: sqlite3.Connection, path: Path, table: str = "") -> None:
    """Refuse a file whose pages, indexes and references, or one table's pages, do not fit together."""
    check = f"quick_check({table})" if table else "integrity_check(1)"
    is_whole = sqlite.execute(f"PRAGMA {check}").fetchone()[0] == "ok"
    if not is_whole or (not table and sqlite.execute("PRAGMA foreign_key_check").fetchone()):
        raise StoreError(f"{path} {DAMAGED}")


def _inspect(path: Path, must_exist: bool) -> bool:
    """Refuse what is not ours without so much as locking it, and say whether the file is yet to be made."""
    if path.is_dir():
        raise StoreError(f"{path} is a folder; name a survey file, such as {path / 'survey.db'}")
    if not path.exists():
        if must_exist:
            raise StoreError(f"{path} does not exist; check the name of the survey file")
        if not path.parent.is_dir():
            raise StoreError(f"{path} cannot be made: there is no folder {path.parent}; make it first")
        return True
    if not path.is_file():
        raise StoreError(f"{path} {FOREIGN}")
    if path.stat().st_size == 0:
        return True
    # Not with open(): closing any plain handle drops the whole process's POSIX locks on the file.
    with closing(connect(path, "immutable=1&mode=ro")) as sqlite:
        sqlite.execute("PRAGMA writable_schema = ON")  # read the header even in the middle of a commit
        if _pragma(sqlite, "application_id") != APPLICATION_ID:
            raise StoreError(f"{path} {FOREIGN}")
        _refuse_newer(path, _pragma(sqlite, "user_version"))
    return False


def _refuse_newer(path: Path, version: int) -> None:
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{path} was written by a newer fieldinv (format {version}; this one reads up to "
            f"{FORMAT_VERSION}), and was left as it is; upgrade fieldinv to open it"
        )


def _pragma(sqlite: sqlite3.Connection, name: str) -> int:
    return sqlite.execute(f"PRAGMA {name}").fetchone()[0]
