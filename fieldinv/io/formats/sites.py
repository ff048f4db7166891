"""Where and when each row of a table was measured."""

from datetime import datetime, time

from fieldinv._base import units
from fieldinv.io.formats import numerals
from fieldinv.io.formats.columns import STATION
from fieldinv.io.formats.dates import clock, parse_dates
from fieldinv.io.formats.table import Column, Table
from fieldinv.model.record import Site

_TEMPERATURES = {
    "air_temperature": "air",
    "surface_temperature": "surface|surf|sur|pavement|pvmt surf|pave|ir",
    "asphalt_temperature": "asphalt|ac|mid depth|man|manual",
}
_NO_VALUE = ("n/a", "na", "nan", "null", "none", "-", "#n/a")


class Sites:
    """The particulars in a table's columns. One that cannot be read is a doubt, never a refusal."""

    def __init__(self, table: Table, station_unit: str | None) -> None:
        self._table = table
        self.doubts: list[str] = []
        self._station = table.find(STATION)
        self._chainage = table.find("chainage|distance|dist|dmi|milepost|position|point loc|pk|km")
        if not self._chainage and self._station and (self._station.unit or station_unit):
            self._chainage = self._station
        self._metres = self._chainage_unit(station_unit)
        self._lane = table.find("lane( no| id)?")
        named = self._station or self._chainage
        places = set(zip(named.cells, self._lane.cells, strict=True)) if named and self._lane else set()
        places = {place for place in places if all(place)}
        self._shares_stations = len(places) > len({name for name, _ in places})
        self._note = table.find("notes?|comments?|remarks?")
        self._position = {
            "latitude": table.find("(gps )?lat(itude)?"),
            "longitude": table.find("(gps )?(lon|long|lng|longitude)"),
        }
        self._temperatures = {
            key: column for key, words in _TEMPERATURES.items() if (column := self._temperature(words))
        }
        self.times = self._times()

    def station(self, row: int) -> str:
        """Empty when the table names no stations, or leaves this one to be carried down."""
        column = self._station or self._chainage
        name = _label(column.cells[row], self._table) if column else ""
        return f"{name} {self._lane_of(row)}".rstrip() if name and self._shares_stations else name

    def site(self, row: int) -> Site:
        chainage = self._number(self._chainage, row)
        found = {key: self._number(column, row) for key, column in self._position.items()}
        for key, column in self._temperatures.items():
            if (value := self._number(column, row)) is not None:
                found[key] = units.to_si(value, column.unit, "temperature")
        return Site(
            chainage=None if chainage is None or not self._metres else chainage * self._metres,
            lane=self._lane_of(row),
            note=self._note.cells[row] if self._note else "",
            **found,
        )

    def _lane_of(self, row: int) -> str:
        return _label(self._lane.cells[row], self._table) if self._lane else ""

    def _number(self, column: Column | None, row: int) -> float | None:
        return numerals.optional(column.cells[row], self._table.decimal) if column else None

    def _chainage_unit(self, planned: str | None) -> float | None:
        if self._chainage is None:
            return None
        for unit in (self._chainage.unit, self._chainage.name, planned or ""):
            if units.dimension_of(unit) == "length":
                return units.factor(unit, "length")
        self.doubts.append(
            f"{self._table.label(self._chainage)} has no unit, so chainages are not kept; "
            "set station_unit under [file] in the plan"
        )
        return None

    def _temperature(self, words: str) -> Column | None:
        column = self._table.find(
            f"(?:t|temp|temperature) ?(?:{words})|(?:{words})(?: ?(?:t|temp|temperature))?"
        )
        if column is None or units.dimension_of(column.unit) == "temperature":
            return column
        if not column.unit and "temp" in column.name:
            self.doubts.append(f"{self._table.label(column)} is not kept: add [C] or [F] to its heading")
        return None

    def _times(self) -> list[datetime | None]:
        column = self._table.find("(test )?date( ?time)?|time ?stamp|taken at|datum")
        hours = self._table.find("(test )?time( of day)?")
        if column is None:
            titled = (
                title.partition(":")[2] for title in self._table.titles if title.lower().startswith("date:")
            )
            return [_certain_date(next(titled, ""))] * len(self._table.lines)
        try:
            days = parse_dates(column.cells)
        except ValueError as error:
            self.doubts.append(f"{self._table.label(column)} is not kept: {error}")
            return [None] * len(self._table.lines)
        return [
            datetime.combine(day, clock(hours.cells[row]) or time())
            if day and hours and day.time() == time()
            else day
            for row, day in enumerate(days)
        ]


def _certain_date(text: str) -> datetime | None:
    try:
        return parse_dates([text])[0]
    except ValueError:
        return None


def _label(cell: str, table: Table) -> str:
    """A name stays as it is, but 20.0 and 20,0 are station 20."""
    return "" if cell.lower() in _NO_VALUE else table.plain(cell)
