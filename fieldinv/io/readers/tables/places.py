"""Which station each row of a table belongs to. Rows at different places are never one station."""

import re
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from math import hypot
from typing import NamedTuple

from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.headings import plain_words
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.physics import distance
from fieldinv.io.readers.table_finding import joined
from fieldinv.io.readers.tables.chainage_column import chainage_column, chainages
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.io.readers.tables.row_flags import OF_FLAGS
from fieldinv.model.record import Site

_ACROSS = ("lane", "direction", "side", "wheel_path")
_SAME_STOP = 30.0
"""m. GPS positions further apart than this are not those of one stop, however poor the fix."""
_MOST_LANES = 8
"""A column of sides with more values than this holds measured offsets, which name no lanes."""
_SAME_VISIT = timedelta(hours=12)


class RowPlace(NamedTuple):
    """Where and when a row was measured, beside its station's name and chainage."""

    row: int
    site: Site
    grid: tuple[float | None, ...]
    """Map coordinates, taken to be in m."""
    time: datetime | None

    def is_like(self, other: "RowPlace") -> bool:
        steps = [a - b for a, b in zip(self.grid, other.grid, strict=True) if a and b]
        if max(distance(self.site, other.site), hypot(*steps)) > _SAME_STOP:
            return False
        if self.time is None or other.time is None:
            return True
        return abs(self.time.replace(tzinfo=None) - other.time.replace(tzinfo=None)) <= _SAME_VISIT


class Places:
    """The columns that say where each row was measured. Every list has an item a row."""

    def __init__(self, columns: Columns) -> None:
        self._columns, self._table = columns, columns.table
        kinds = _kinds_column(columns)
        self._station = columns.take("station")
        self.along = chainage_column(columns, self._station)
        if self._station and self.along and len(set(self._station.cells)) == 1 < len(set(self.along.cells)):
            self._station = None  # one name for every chainage is the road's
        self.drop = columns.take("drop")
        roads = [columns.use(column, "road") for column in list(columns.candidates("road"))]
        self.label = self._station or self.along
        """The column that names the stations. A road's name does not, since a road has many places."""
        self._names = self._own_names()
        across = {meaning: self._carried(column) for meaning in _ACROSS if (column := columns.take(meaning))}
        self._road, written = self._carried(roads[-1] if roads else None), self._carried(kinds)
        self._qualifiers = [*map(self._carried, roads), *across.values(), self._groups(), written]
        self.drop_kinds = [vocabulary.drop_kind(plain_words(cell)) if cell else "" for cell in written]
        self._written_chainages = self._carried(self.along)
        self.chainages: Sequence[float | None] = [None] * len(self._names)
        if self.along:
            self.chainages = chainages(columns, self.along, self._written_chainages)
        across = {key: own for key, own in across.items() if key == "lane" or len(set(own)) <= _MOST_LANES}
        # A direction that is the same all through the table does not tell one lane from another.
        lanes = [cells for meaning, cells in across.items() if meaning == "lane" or len(set(cells)) > 1]
        lanes = lanes or list(across.values())
        self.lanes = [" ".join(filter(None, parts)) for _, *parts in zip(self._names, *lanes, strict=True)]

    def stations(self, stops: Sequence[RowPlace]) -> list[str]:
        """A name that rows share only if they are at one place. Empty when the table names no stations."""
        names = self._names
        for cells in (cells for cells in self._qualifiers if _tells_apart(names, cells)):
            names = [name and f"{name} {cell}".strip() for name, cell in zip(names, cells, strict=True)]
        pairs = zip(self._written_chainages, self.chainages, strict=True)
        along = [written if chainage is None else f"{chainage:.10g}" for written, chainage in pairs]
        found = _visits_apart(names, along, stops)
        self._doubt_unknown_columns(found, [stop.row for stop in stops])
        return found

    def numbered(self, names: Sequence[str]) -> list[tuple[str, int]]:
        """Each row's station and drop. Without stations, every row is one, unless drop numbers group them."""
        column = self.drop
        written = self._table.optional_numbers(column) if column else [None] * len(names)
        # Drop numbers may start again at each station, or only count the rows.
        restarts = column is not None and column.cells[0] in column.cells[1:50]
        found = []
        taken, drops, visits = set(names), dict[str, int](), Counter[str]()
        station, previous = "", (0.0, [""])
        for row, (name, number) in enumerate(zip(names, written, strict=True)):
            across = [cells[row] for cells in self._qualifiers]
            goes_on = restarts and number is not None and number > previous[0] and across == previous[1]
            if name or not (station and goes_on):
                visits[road := self._road[row]] += 1
                again = f" ({visits[road]})" if visits[road] > 1 else ""
                station = name or (road and road + again) or str(len(drops) + 1)
                station = f"line {self._table.lines[row]}" if not name and station in taken else station
            previous, last = (number or 0.0, across), drops.get(station, 0)
            drops[station] = int(number) if number and last < number < 1e9 and number >= 1 else last + 1
            found.append((station, drops[station]))
        return found

    def _doubt_unknown_columns(self, stations: Sequence[str], rows: Sequence[int]) -> None:
        """Words or distances that change within a station may be a lane or a chainage by another name."""
        for column in self._columns.headed(f"(?!(?:{OF_FLAGS})$).*"):
            cells, role = [column.cells[row] for row in rows], "lane"
            if column.unit in ("m", "km", "ft") or vocabulary.means(column.name, "chainage"):
                firsts, scale, role = dict[str, float](), 1e3 if column.unit == "km" else 1.0, "chainage"
                values = (scale * (numerals.optional(cell, self._table.decimal) or 0.0) for cell in cells)
                placed = zip(stations, values, strict=True)
                steps = (at and at - firsts.setdefault(name, at) for name, at in placed)
                cells = ["far" if abs(step) > _SAME_STOP / 3 else "near" for step in steps]
            words = [plain_words(one) for one in set(cells) if len(one) < 25 and not numerals.is_number(one)]
            are_names = len(words) == len(set(cells)) and not re.search(vocabulary.SUSPECT, " ".join(words))
            if are_names and all(words) and _tells_apart(stations, cells):
                said = f"{self._table.label(self._columns.use(column, 'in doubt'))} changes within a station"
                place = ("it tells one place from another", f"file.columns.{role}", column)
                self._columns.ask("mixed-places", said, place, ("not", "file.columns.ignore", column))

    def _groups(self) -> list[str]:
        """The short line of text, such as "Northbound", under which each row stands."""
        table = self._table
        texts = [row for row in table.grid if table.aside.get(row.line) == "text" and len(joined(row)) <= 40]
        above = (bisect(texts, line, key=lambda row: row.line) for line in table.lines)
        return [joined(texts[count - 1]) if count else "" for count in above]

    def _own_names(self) -> list[str]:
        """A blank cell continues the station above, as under a merged cell."""
        names, above = [], ""
        for cell in (cells := self.label.cells if self.label else [""] * len(self._table.lines)):
            name = self._label(cell, as_number=self.label is self.along) or above
            # A spreadsheet turns the 1.10 that follows 1.9 into 1.1.
            may_be_tenth = self._station and re.fullmatch(r"\d+\.[1-9]", name) and name != above
            is_tenth = may_be_tenth and (above[-1:] == "9" or above == f"{name}0") and name in names
            names.append(above := name + "0" * bool(is_tenth and f"{name}0" not in cells))
        return names

    def _label(self, cell: str, as_number: bool = False) -> str:
        """A name stays as it is, so 1.10 is not 1.1; but 20.0 and 20,0 are station 20."""
        if cell.lower() in vocabulary.NO_VALUE:
            return ""
        if not as_number and re.fullmatch(r"\d+[.,][1-9]0|\d+\.(?!000)\d\d0", cell):
            return cell.replace(",", ".")
        return self._table.plain(cell)

    def _carried(self, column: Column | None) -> list[str]:
        """Blank cells take the value above: within a station, or wherever only changes are written."""
        is_along = column is self.along
        cells = [self._label(cell, is_along) for cell in column.cells] if column else [""] * len(self._names)
        only_changes = not is_along and all(not cell or cell != below for cell, below in pairwise(cells))
        for row in range(1, len(cells)):
            if not cells[row] and (only_changes or self._names[row] == self._names[row - 1]):
                cells[row] = cells[row - 1]
        return cells


def _kinds_column(columns: Columns) -> Column | None:
    """Unless the plan names it, it must speak of slabs or joints: any site has a middle and corners."""
    for column in columns.candidates("drop_kind"):
        kinds = {words: vocabulary.drop_kind(words) for words in map(plain_words, set(column.cells) - {""})}
        is_of_slabs = any(kind == "joint" or (kind and "slab" in words) for words, kind in kinds.items())
        if columns.named("drop_kind") or (is_of_slabs and 2 * sum(map(bool, kinds.values())) >= len(kinds)):
            return columns.use(column, "drop_kind")
    return None


def _tells_apart(names: Sequence[str], cells: Sequence[str]) -> bool:
    pairs = {(name, cell.casefold()) for name, cell in zip(names, cells, strict=True) if name}
    return len(pairs) > len({name for name, _ in pairs})


def _visits_apart(names: Sequence[str], along: Sequence[str], stops: Sequence[RowPlace]) -> list[str]:
    """A name that comes again at another chainage or position, or on another day, becomes "20 (2)"."""
    earlier: dict[tuple[str, str], list[tuple[RowPlace, str]]] = defaultdict(list)
    visits: dict[str, int] = defaultdict(int)
    found = []
    for stop in stops:
        name, chainage = names[stop.row], along[stop.row]
        # Only the latest few are compared, so that one name on every row does not cost its square.
        near = (own for there, own in earlier[name, chainage][-20:] if stop.is_like(there))
        if (own := next(near, None)) is None:
            visits[name] += 1
            own = f"{name} ({visits[name]})" if name and visits[name] > 1 else name
            earlier[name, chainage].append((stop, own))
        found.append(own)
    return found
