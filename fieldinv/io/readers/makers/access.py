"""The tables of a Microsoft Access database, through access-parser.

That library skips what it cannot parse and follows any pointer, so damage is looked for here.
"""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fieldinv._base.errors import FormatError
from fieldinv.io.readers.file import InputFile

Row = dict[str, Any]
"""By the columns' names, in lower case."""

_MOST_VISITS = 600
"""To one page. It holds at most 255 rows, and a table is read at most twice."""
_MOST_LOOKUPS = 50_000


def is_database(file: InputFile) -> bool:
    return file.content[4:16] in (b"Standard Jet", b"Standard ACE")


class _Pages(dict[int, bytes]):
    """Pages by their offsets, which end a chain of pointers that runs in a circle."""

    def __init__(self, pages: dict[int, bytes]) -> None:
        super().__init__(pages)
        self._visits, self._left = Counter[int](), _MOST_LOOKUPS + len(pages)

    def get(self, offset: int, default: Any = None, /) -> Any:
        self._visits[offset] += 1
        self._left -= 1
        if self._visits[offset] > _MOST_VISITS or self._left < 0:
            raise ValueError("its pages point in a circle")
        return super().get(offset, default)


class Database:
    def __init__(self, file: InputFile) -> None:
        from access_parser import AccessParser

        class Parser(AccessParser):  # type: ignore[misc]
            def _link_tables_to_data(self: Any) -> Any:
                linked = super()._link_tables_to_data()
                self._table_defs, self._data_pages = _Pages(self._table_defs), _Pages(self._data_pages)
                return linked

            def parse_msys_table(self) -> dict[str, Any]:
                """How Access would display each column does not matter here."""
                return {}

        self._file = file
        if len(file.content) % 2048:
            raise file.error("is an Access database that is cut off; copy it again")
        with self._explained():
            self._parser = Parser(str(file.path))
            self.names: dict[str, str] = {
                name.lower(): name for name in self._parser.catalog if not name.startswith("MSys")
            }

    def count(self, name: str) -> int:
        """How many rows a table says that it has."""
        with self._explained():
            return self._parser.get_table(self.names[name]).table_header.number_of_rows

    def rows(self, name: str, needed: str) -> list[Row]:
        """A column that lacks some rows is left out, unless its name matches the pattern `needed`."""
        with self._explained():
            table = self._parser.get_table(self.names[name])
            columns = {heading.lower(): cells for heading, cells in table.parse().items()}
            count = table.table_header.number_of_rows
            whole = {heading: cells for heading, cells in columns.items() if len(cells) == count}
            if not whole or any(re.fullmatch(needed, heading) for heading in columns.keys() - whole.keys()):
                raise ValueError(
                    f"its table {self.names[name]} does not hold the {count} rows that it counts"
                )
            return [dict(zip(whole, cells, strict=True)) for cells in zip(*whole.values(), strict=True)]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        log = logging.getLogger("access_parser")
        level = log.level
        log.setLevel(logging.CRITICAL)  # it would print whole pages
        try:
            yield
        except FormatError:
            raise
        except Exception as error:  # The library passes on whatever its parsers raise.
            raise self._file.error(
                f"is an Access database that is damaged or has a password ({str(error)[:100]}); "
                "copy it again, compact and repair it in Access, or export it as F25 or PDDX"
            ) from None
        finally:
            log.setLevel(level)
