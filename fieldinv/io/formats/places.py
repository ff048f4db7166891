"""Which station each row of a table belongs to. Rows at different places are never one station."""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from fieldinv._base import units
from fieldinv.io.formats import numerals, vocabulary
from fieldinv.io.formats.chainage import distance
from fieldinv.io.formats.columns import Columns
from fieldinv.io.formats.table import Column
from fieldinv.model.record import Site

_ACROSS = ("lane", "direction", "side", "wheel_path")
_SAME_STOP = 30.0
"""m. GPS positions further apart than this are not those of one stop, however poor the fix."""
_REMEDY = "set station_unit under [file] in the plan"


class Places:
    """The columns that say where each row was measured. Every list has an item a row."""

    def __init__(self, columns: Columns) -> None:
        self._columns, self._table = columns, columns.table
        self._station = columns.take("station")
        self._along = self._chainage_column()
        if self._station and self._along and len(set(self._station.cells)) == 1 < len(set(self._along.cells)):
            self._station = None  # one name for every chainage is the road's
        self._drop = columns.take("drop")
        roads = [columns.use(column, "road") for column in list(columns.candidates("road"))]
        if not (self._station or self._along) and roads:
            self._station = columns.use(roads.pop(), "station")
        self._names = self._own_names()
        across = {meaning: self._carried(column) for meaning in _ACROSS if (column := columns.take(meaning))}
        self._qualifiers = [*map(self._carried, roads), *across.values(), self._groups()]
        self._written_chainages = self._carried(self._along) if self._along else [""] * len(self._names)
        self.chainages = self._chainages()
        # A direction that is the same all through the table does not tell one lane from another.
        lanes = [cells for meaning, cells in across.items() if meaning == "lane" or len(set(cells)) > 1]
        lanes = lanes or list(across.values())
        self.lanes = [" ".join(filter(None, parts)) for _, *parts in zip(self._names, *lanes, strict=True)]

    def stations(self, rows: Sequence[int], sites: Sequence[Site]) -> list[str]:
        """A name that rows share only if they are at one place. Empty when the table names no stations."""
        names = self._names
        for cells in self._qualifiers:
            if _tells_apart(names, cells):
                names = [
                    f"{name} {cell}".strip() if name else "" for name, cell in zip(names, cells, strict=True)
                ]
        along = [
            written if chainage is None else f"{chainage:.10g}"
            for written, chainage in zip(self._written_chainages, self.chainages, strict=True)
        ]
        return _visits_apart([names[row] for row in rows], [along[row] for row in rows], sites)

    def numbered(self, sites: Sequence[Site]) -> list[tuple[str, int]]:
        """Each row's station and drop. Without stations, every row is one, unless drop numbers group them."""
        column = self._drop
        written = self._table.optional_numbers(column) if column else [None] * len(sites)
        # Drop numbers may start again at each station, or only count the rows.
        restarts = column is not None and column.cells[0] in column.cells[1:50]
        names, found = self.stations(range(len(sites)), sites), []
        taken, drops = set(names), dict[str, int]()
        station, previous = "", (0.0, [""])
        for row, (name, number) in enumerate(zip(names, written, strict=True)):
            across = [cells[row] for cells in self._qualifiers]
            goes_on = restarts and number is not None and number > previous[0] and across == previous[1]
            if name or not (station and goes_on):
                station = name or str(len(drops) + 1)
                station = f"line {self._table.lines[row]}" if not name and station in taken else station
            previous, last = (number or 0.0, across), drops.get(station, 0)
            drops[station] = int(number) if number and last < number < 1e9 and number >= 1 else last + 1
            found.append((station, drops[station]))
        return found

    def doubt_unknown_columns(self, stations: Sequence[str]) -> None:
        """Words or distances that change within a station may be a lane or a chainage by another name."""
        for column in self._columns.free:
            has_words = all(re.search(r"[^\W\d]", cell) and len(cell) < 25 for cell in column.cells)
            cells = column.cells if has_words and not numerals.is_number(column.cells[0]) else None
            if re.fullmatch(
                "easting|northing|este|norte|rechtswert|hochwert|x|y", column.name
            ) or column.unit in ("m", "km", "ft"):
                cells = self._far_from_the_first(stations, column)
            if cells and _tells_apart(stations, cells):
                self._columns.doubts.append(
                    f"{self._table.label(column)} changes within a station; if it tells one place from "
                    "another, name it as chainage, lane, direction or road under [file.columns] in the plan, "
                    "and if not, as ignore"
                )

    def _far_from_the_first(self, stations: Sequence[str], column: Column) -> list[str]:
        """Marks the rows that lie well away from their station's first."""
        firsts, scale = dict[str, float](), 1e3 if column.unit == "km" else 1.0
        values = [scale * (value or 0.0) for value in self._table.optional_numbers(column)]
        return [
            "far" if value and abs(value - firsts.setdefault(name, value)) > _SAME_STOP / 3 else ""
            for name, value in zip(stations, values, strict=True)
        ]

    def _groups(self) -> list[str]:
        """The short line of text, such as "Northbound", under which each row stands."""
        titles = [row for row in self._table.left_out if row.why == "text" and len(row.label) <= 40]
        lines = [row.line for row in titles]
        above = (bisect(lines, line) for line in self._table.lines)
        return [titles[count - 1].label if count else "" for count in above]

    def _chainage_column(self) -> Column | None:
        columns, station = self._columns, self._station
        for column in columns.candidates("chainage"):
            if columns.named("chainage") or any(map(_is_distance, column.cells[:50])):
                return column
        if station and any(map(_is_distance, station.cells[:50])):
            has_pluses = any(map(units.plus_chainage, station.cells[:50]))
            if station.unit or columns.section.station_unit or has_pluses:
                return station
        return None

    def _own_names(self) -> list[str]:
        """A blank cell continues the station above, as under a merged cell."""
        column = self._station or self._along
        if column is None:
            return [""] * len(self._table.lines)
        names, above = [], ""
        for cell in column.cells:
            name = self._label(cell, as_number=column is self._along) or above
            # A spreadsheet turns the 1.10 that follows 1.9 into 1.1.
            tenth = re.fullmatch(r"(\d+)\.([1-9])", name) if column is not self._along else None
            if tenth and above in (f"{name}0", f"{tenth[1]}.{10 * int(tenth[2]) - 1}") and name in names:
                is_written = any(each.replace(",", ".") == f"{name}0" for each in column.cells)
                name += "" if is_written else "0"
            names.append(above := name)
        return names

    def _label(self, cell: str, as_number: bool = False) -> str:
        """A name stays as it is, so 1.10 is not 1.1; but 20.0 and 20,0 are station 20."""
        if cell.lower() in vocabulary.NO_VALUE:
            return ""
        if not as_number and re.fullmatch(r"\d+[.,][1-9]0|\d+\.(?!000)\d\d0", cell):
            return cell.replace(",", ".")
        return self._table.plain(cell)

    def _carried(self, column: Column) -> list[str]:
        """Blank cells take the value above: within a station, or wherever only changes are written."""
        is_along = column is self._along
        cells = [self._label(cell, as_number=is_along) for cell in column.cells]
        only_changes = not is_along and all(not cell or cell != below for cell, below in pairwise(cells))
        for row in range(1, len(cells)):
            if not cells[row] and (only_changes or self._names[row] == self._names[row - 1]):
                cells[row] = cells[row - 1]
        return cells

    def _chainages(self) -> list[float | None]:
        column, cells, columns = self._along, self._written_chainages, self._columns
        if column is None:
            return [None] * len(cells)
        label, pluses = self._table.label(column), [units.plus_chainage(cell) for cell in cells]
        digits = max((plus.digits for plus in pluses if plus), default=0)
        stated = (
            column.name if not column.unit else column.unit,
            column.unit or columns.section.station_unit,
        )
        unit = next((each for each in stated if each and units.dimension_of(each) == "length"), "")
        if not unit and not column.unit and digits == 3:
            unit = "m"
        elif not unit and not column.unit and digits == 2 and column.name.startswith(("sta", "stn", "ch")):
            unit = "ft"
            columns.doubts.append(f"{label} has no unit, and is taken to be in feet; if it is not, {_REMEDY}")
        if not unit:
            columns.use(column, "position along the road")
            lacks = f"has a unit that is not understood, {column.unit!r}" if column.unit else "has no unit"
            remedy = "write [m], [km], [ft] or [mi] in its heading" if column.unit else _REMEDY
            columns.doubts.append(f"{label} {lacks}, so chainages are not kept; {remedy}")
            return [None] * len(cells)
        columns.use(column, f"chainage, in {unit}")
        found = [
            _metres(cell, plus and plus._replace(digits=digits), unit)
            for cell, plus in zip(cells, pluses, strict=True)
        ]
        for row in [row for row, cell in enumerate(cells) if cell and found[row] is None][:1]:
            columns.doubts.append(
                f"{label} holds {cells[row][:40]!r} on line {self._table.lines[row]}, which is no clear "
                "chainage, so such rows have none; write it as 1250.5, 12+50 or 1+250.5"
            )
        return found


def _is_distance(cell: str) -> bool:
    return numerals.is_number(cell) or units.plus_chainage(cell) is not None


def _metres(cell: str, plus: units.PlusChainage | None, unit: str) -> float | None:
    try:
        return plus.metres(unit) if plus else numerals.number(cell) * units.factor(unit, "length")
    except ValueError:
        return None


def _tells_apart(names: Sequence[str], cells: Sequence[str]) -> bool:
    pairs = {(name, cell.casefold()) for name, cell in zip(names, cells, strict=True) if name}
    return len(pairs) > len({name for name, _ in pairs})


def _visits_apart(names: Sequence[str], along: Sequence[str], sites: Sequence[Site]) -> list[str]:
    """A name that comes again at another chainage or GPS position becomes "20 (2)"."""
    stops: dict[tuple[str, str], list[tuple[Site, str]]] = defaultdict(list)
    visits: dict[str, int] = defaultdict(int)
    found = []
    for name, chainage, site in zip(names, along, sites, strict=True):
        # Only the latest few are compared, so that one name on every row does not cost its square.
        near = (own for there, own in stops[name, chainage][-20:] if distance(there, site) <= _SAME_STOP)
        if (own := next(near, None)) is None:
            visits[name] += 1
            own = f"{name} ({visits[name]})" if name and visits[name] > 1 else name
            stops[name, chainage].append((site, own))
        found.append(own)
    return found
