"""Where, when and in what conditions each row of a table was measured."""

import re
from collections.abc import Sequence
from datetime import datetime, time
from typing import Any

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.dates import at, clock, parse_dates
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.io.readers.tables.places import Places, RowPlace
from fieldinv.io.readers.tables.row_flags import RowFlags
from fieldinv.io.readers.vocabulary import is_yes
from fieldinv.model.record import TEMPERATURES, Site

_COLDEST, _HOTTEST = -60.0, 85.0
"""Degrees Celsius. Beyond them, a reading is in another unit or stands for a missing probe."""
_DEGREES = re.compile(
    r"(?i)(?<![\d ]) ?\(?(?:°|º|\bdeg\w*\.?|\b(?=celsius|fahrenheit)) ?([CF])(?:\b|elsius|ahrenheit)"
)
_HEMISPHERES = {"latitude": (90, "n|north", "s|south"), "longitude": (180, "e|east", "w|west|o|oeste|ouest")}


class Sites:
    """The particulars of some of a table's rows. One that cannot be read is a doubt, never a refusal."""

    def __init__(self, columns: Columns, rows: Sequence[int], softness: Floats | None = None) -> None:
        self._columns, self._table = columns, columns.table
        self.places = places = Places(columns)
        note, lot, marks = map(columns.take, ("note", "lot", "simulated"))
        self._simulated = marks is not None and any(map(is_yes, set(marks.cells)))
        fields: dict[str, Sequence[Any] | None] = {
            "chainage": places.chainages,
            "lane": places.lanes,
            "drop_kind": places.drop_kinds,
            "lot": lot.cells if lot else None,
            "note": note.cells if note else None,
            **{key: self._temperatures(key) for key in TEMPERATURES},
            **{key: self._coordinates(key) for key in _HEMISPHERES},
        }
        mapped = [columns.use(each, "map coordinate") for each in columns.candidates("grid")]
        grid, times, self._stops = [*map(self._table.optional_numbers, mapped)], self._times(), {}
        for row in rows:
            site = Site(**{key: values[row] for key, values in fields.items() if values})
            self._stops[row] = RowPlace(row, site, tuple(each[row] for each in grid), times[row])
        self.stations = places.stations([*self._stops.values()])
        self.flags = RowFlags(columns, rows, [note, places.drop], softness)

    def doubt_labels(self) -> None:
        """In each column that names the rows. The first may, whatever its heading."""
        places, first = self.places, [each for each in self._table.columns[:1] if each in self._columns.free]
        for column in dict.fromkeys(filter(None, [*first, places.label, places.along, places.drop])):
            self.flags.doubt_labels(column, "seating" if column is places.drop else "ignore")

    def of(self, row: int) -> dict[str, Any]:
        """The fields of a row's record that come from these particulars. Ask every question first."""
        return {
            "site": self._stops[row].site,
            "taken_at": self._stops[row].time,
            "simulated": self._simulated,
            "role": "seating" if row in self.flags.seating else "test",
            "rejected": self.flags.rejected.get(row),
            "findings": self._columns.findings(row),
        }

    def _coordinates(self, key: str) -> list[float | None]:
        """South and west are negative, whether the heading, the cell or a column beside it says so."""
        if (column := self._columns.take(key)) is None:
            return []
        most, positive, negative = _HEMISPHERES[key]
        signs: Sequence[str] = [f"{column.name} {column.unit}".replace("deg", " ")] * len(column.cells)
        for other in self._columns.headed(".*"):
            if all(re.fullmatch(f"(?i){positive}|{negative}|", cell) for cell in set(other.cells)):
                signs = self._columns.use(other, "hemisphere").cells
        found: list[float | None] = []
        for cell, sign in zip(column.cells, signs, strict=True):
            value = numerals.optional(cell.strip("NSEWO° "), self._table.decimal)
            is_negative = re.search(rf"(?i)(?<![a-z/])(?:{negative})(?![a-z/])", f"{sign} {cell}")
            is_read = value is not None and abs(value) <= most
            found.append((-abs(value) if value and is_negative else value) if is_read else None)
        self._columns.doubt_unread(column, found, "decimal degrees, such as -47.2013")
        return found

    def _temperatures(self, key: str) -> list[float | None]:
        columns = self._columns
        for column in columns.candidates(key):
            is_one = "temp" in column.name or column.name.startswith("t") or columns.named(key)
            if units.dimension_of(column.unit) == "temperature" or (is_one and not column.unit):
                break
        else:
            return []
        titled = {each.upper() for each in _DEGREES.findall(" ".join(self._table.remarks))}
        unit = column.unit or (titled.pop() if len(titled) == 1 else columns.section.temperature_unit)
        columns.use(column, key, unit)
        if not unit:
            choices = ((f"it is in °{each}", "file.temperature_unit", each) for each in "CF")
            columns.ask("temperature", f"{self._table.label(column)} has no unit, and is not kept", *choices)
            return []
        written = self._table.optional_numbers(column)
        celsius = [None if each is None else units.to_si(each, unit, "temperature") for each in written]
        found = [each if each is not None and _COLDEST < each < _HOTTEST else None for each in celsius]
        self._columns.doubt_unread(column, found, f"a road's temperature in {unit}")
        return found

    def _times(self) -> list[datetime | None]:
        columns, count = self._columns, len(self._table.lines)
        hours = next((each for each in columns.candidates("time") if any(map(clock, each.cells[:50]))), None)
        column = columns.take("date")
        if column is None and hours and any(len(cell) > 12 for cell in hours.cells[:50]):
            column, hours = columns.use(hours, "date"), None
        titled = (each.partition(":")[2] for each in self._table.titles if each.lower().startswith("date:"))
        try:
            days = parse_dates(column.cells if column else [next(titled, "")], columns.section.date_order)
        except ValueError as error:
            dates = self._table.label(column) if column else "the date in the title"
            columns.ask("reading", f"{dates} is not kept: {error}")
            return [None] * count
        days = days if column else days * count
        cells = columns.use(hours, "time").cells if hours and any(days) else [""] * count
        dated = zip(days, cells, strict=True)
        return [at(day, cell) if day and day.time() == time() else day for day, cell in dated]
