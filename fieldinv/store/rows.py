"""Python values into rows and JSON. Values are always bound, never written into SQL."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, TypeAlias

import numpy as np
from sqlite_utils import Database

from fieldinv._base import arguments

Row: TypeAlias = dict[str, Any]


def insert(db: Database, table: str, row: Row) -> int:
    """Add a row and return its key. `Table.insert` reads the schema each time, which costs far more."""
    return db.conn.execute(_insertion(table, row), bound(*row.values())).lastrowid or 0


def insert_dated(db: Database, table: str, row: Row) -> int:
    return insert(db, table, row | {"stored_at": now()})


def insert_all(db: Database, table: str, rows: Sequence[Row]) -> None:
    if rows:
        db.conn.executemany(_insertion(table, rows[0]), (bound(*row.values()) for row in rows))


def _insertion(table: str, row: Row) -> str:
    return f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"


def select(db: Database, sql: str, *values: object) -> list[Row]:
    cursor = db.execute(sql, bound(*values))
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor]


def scalar(db: Database, sql: str, *values: object) -> Any:
    """The first value of the first row, or None."""
    rows = db.execute(sql, bound(*values)).fetchall()
    return rows[0][0] if rows else None


def bound(*values: object) -> list[object]:
    return [_bindable(value) for value in values]


def _bindable(value: object) -> object:
    if isinstance(value, str):
        # A file's name can hold bytes that are no character.
        return value if value.isascii() else value.encode(errors="backslashreplace").decode()
    # SQLite would take a NumPy number for a blob.
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def key_of(given: object) -> int:
    """An id, from itself, from the object that carries it, or from the list of one that `add_file` gave."""
    if isinstance(given, list | tuple) and len(given) == 1:
        (given,) = given
    return arguments.whole(getattr(given, "id", given), "id")


def picked(source: object, names: Iterable[str]) -> Row:
    return {name: getattr(source, name) for name in names}


def to_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), default=_jsonable)


def _jsonable(value: Any) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else vars(value)


def tupled(fields: Row) -> Row:
    """Fields read from JSON, with their lists as tuples again."""
    return {name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()}


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def matching(**columns: object) -> tuple[str, list[object]]:
    """A condition and its values. A column given as None may be anything."""
    given = {name: value for name, value in columns.items() if value is not None}
    return " AND ".join(f"{name} = ?" for name in given) or "1", list(given.values())
