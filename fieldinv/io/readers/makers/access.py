"""The tables of a Microsoft Access database.

access-parser reads their definitions and values. It misreads rows that an edit has moved or that are older
than a column, and follows any pointer, so the rows are found here, as mdbtools' HACKING.md describes them.
"""

import logging
import struct
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid import limits

Row = dict[str, Any]
"""By the columns' names, in lower case."""

_DELETED, _MOVED, _START = 0x8000, 0x4000, 0x1FFF
_CATALOGUE, _YES_OR_NO, _MEMO = 2, 1, 12
_MOST_VISITS = 600
"""To one page, which holds at most 255 rows."""

logging.getLogger("access_parser").setLevel(logging.CRITICAL)  # it would print whole pages


def is_database(file: InputFile) -> bool:
    return file.content[4:16] in (b"Standard Jet", b"Standard ACE")


class _Pages(dict[int, bytes]):
    """Pages by their offsets, which end a chain of pointers that runs in a circle."""

    def __init__(self, pages: dict[int, bytes]) -> None:
        super().__init__(pages)
        self._visits = Counter[int]()

    def get(self, offset: int, default: Any = None, /) -> bytes:
        self._visits[offset] += 1
        if self._visits[offset] > _MOST_VISITS:
            raise ValueError("its pages point in a circle")
        return self[offset]


class Database:
    def __init__(self, file: InputFile) -> None:
        from access_parser.utils import categorize_pages

        self._file = file
        self._version, self._size = (4, 4096) if file.content[20:21] != b"\0" else (3, 2048)
        if len(file.content) % self._size:
            raise file.error("is an Access database that is cut off; copy it again")
        self._definitions, self._data = map(_Pages, categorize_pages(file.content, self._size)[:2])
        with self._explained():
            listed = [row for row in self._rows(_CATALOGUE) if row["type"] == 1]
            self.tables: dict[str, int] = {
                row["name"].lower(): row["id"] for row in listed if not row["name"].startswith("MSys")
            }

    def count(self, name: str) -> int:
        """How many rows a table says that it has."""
        with self._explained():
            return self._table(self.tables[name]).table_header.number_of_rows

    def rows(self, name: str, *needed: str) -> list[Row]:
        """Those of a table, which must have the `needed` columns."""
        count, table = self.count(name), f"its table {name.title()}"
        if count > limits.ACCESS_ROWS:
            raise self._file.error(f"{table} has more rows than the limit of {limits.ACCESS_ROWS}")
        with self._explained():
            if len(rows := list(islice(self._rows(self.tables[name]), count + 1))) != count:
                raise ValueError(f"{table} does not hold the {count} rows that it counts")
        for column in (each for each in needed if rows and each not in rows[0]):
            raise self._file.error(f"expected a column {column!r} in {table}")
        return rows

    def _table(self, page: int) -> Any:
        from access_parser.access_parser import AccessTable, TableObj

        definition = TableObj(page * self._size, self._definitions[page * self._size])
        table = AccessTable(definition, self._version, self._size, self._data, self._definitions)
        table._get_overflow_record = self._pointed_at
        return table

    def _rows(self, owner: int) -> Iterator[Row]:
        table, mark = self._table(owner), struct.pack("<I", owner)
        for page in (page for page in self._data.values() if page[4:8] == mark):
            for flags, row in self._slots(page):
                if not flags & _DELETED:
                    yield self._row(table, self._pointed_at(_number(row[:4])) if flags & _MOVED else row)

    def _slots(self, page: bytes) -> list[tuple[int, bytes]]:
        at = 4 * self._version - 4
        slots = struct.unpack_from(f"<{_number(page[at : at + 2])}H", page, at + 2)
        ends = (len(page), *slots)
        return [(slot, page[slot & _START : end & _START]) for slot, end in zip(slots, ends, strict=False)]

    def _pointed_at(self, pointer: int) -> bytes:
        flags, row = self._slots(self._data.get((pointer >> 8) * self._size))[pointer & 0xFF]
        return self._pointed_at(_number(row[:4])) if flags & _MOVED else row

    def _row(self, table: Any, row: bytes) -> Row:
        """A row counts its own columns. It ends with where each text starts, and which columns are filled."""
        from access_parser.utils import parse_type

        width = self._version - 2
        count = _number(row[:width])
        end = len(row) - (count + 7) // 8
        filled, back, cells = _number(row[end:]), row[:end][::-1], dict[str, Any]()
        # Access 97 keeps a start in one byte, and lists the texts at which 256 more must be added.
        listed = (len(row) - 1) // 256 if width == 1 else 0
        jumps = back[1 : 1 + listed][: (end - 2 - listed - back[0]) // 256]

        def start(index: int) -> int:
            written = back[width * (1 + index) + listed :][:width]
            return int.from_bytes(written, "big") + 256 * sum(jump <= index for jump in jumps)

        for column in table.table_header.column:
            name, index = column.col_name_str.lower(), column.variable_column_number
            is_filled = column.column_id < count and bool(filled >> column.column_id & 1)
            is_fixed, at = column.column_flags.fixed_length, width + column.fixed_offset
            data = row[at : at + column.length] if is_fixed else row[start(index) : start(index + 1)]
            if column.type == _YES_OR_NO or not is_filled:
                cells[name] = is_filled or None
            elif column.type == _MEMO:
                cells[name] = table._parse_memo(data)
            else:
                cells[name] = parse_type(column.type, data, version=self._version)
        return cells

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # The library passes on whatever its parsers raise.
            raise self._file.error(
                f"is an Access database that is damaged or has a password ({str(error)[:100]}); "
                "copy it again, compact and repair it in Access, or export it as F25 or PDDX"
            ) from None


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")
