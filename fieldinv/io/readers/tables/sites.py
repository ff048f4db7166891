"""Where, when and in what conditions each row of a table was measured."""

from collections.abc import Sequence
from datetime import datetime, time

from fieldinv._base import units
from fieldinv.io.readers.grid.dates import clock, parse_dates
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.io.readers.tables.places import Places, RowPlace
from fieldinv.model.record import TEMPERATURES, Site

_COLDEST, _HOTTEST = -60.0, 85.0
"""Degrees Celsius. Beyond them, a reading is in another unit or stands for a missing probe."""
YES = ("true", "yes", "1", "wahr", "vrai", "verdadero", "verdadeiro")


class Sites:
    """The particulars in a table's columns. One that cannot be read is a doubt, never a refusal.

    Parameters
    ----------
    is_metric
        Whether the measurements are in metric units, which suggests the unit of a bare temperature.
    """

    def __init__(self, columns: Columns, is_metric: bool) -> None:
        self._columns, self._table = columns, columns.table
        self.places = Places(columns)
        self._note = columns.take("note")
        self._numbers = {
            key: self._coordinates(column, most)
            for key, most in (("latitude", 90), ("longitude", 180))
            if (column := columns.take(key))
        } | {key: found for key in TEMPERATURES if (found := self._temperatures(key, is_metric))}
        self.times = self._times()
        marks = columns.take("simulated")
        self.simulated = marks is not None and any(cell.lower() in YES for cell in marks.cells)

    def _site(self, row: int) -> Site:
        return Site(
            chainage=self.places.chainages[row],
            lane=self.places.lanes[row],
            drop_kind=self.places.drop_kinds[row],
            note=self._note.cells[row] if self._note else "",
            **{key: numbers[row] for key, numbers in self._numbers.items()},
        )

    def stops(self, rows: Sequence[int]) -> list[RowPlace]:
        """These rows' sites, and what else tells their places apart."""
        columns = list(self._columns.candidates("grid"))
        grid = [self._table.optional_numbers(self._columns.use(each, "map coordinate")) for each in columns]
        return [
            RowPlace(row, self._site(row), tuple(numbers[row] for numbers in grid), self.times[row])
            for row in rows
        ]

    def _coordinates(self, column: Column, most: float) -> list[float | None]:
        written = self._table.optional_numbers(column)
        found = [each if each is None or abs(each) <= most else None for each in written]
        self._doubt_unread(column, found, "decimal degrees, such as -47.2013")
        return found

    def _temperatures(self, key: str, is_metric: bool) -> list[float | None]:
        columns = self._columns
        for column in columns.candidates(key):
            is_one = "temp" in column.name or column.name.startswith("t") or columns.named(key)
            if units.dimension_of(column.unit) == "temperature" or (is_one and not column.unit):
                break
        else:
            return []
        unit = column.unit or columns.section.temperature_unit or ("C" if is_metric else "F")
        if not (column.unit or columns.section.temperature_unit):
            columns.doubt(
                "temperature",
                f"{self._table.label(column)} has no unit, and is taken to be in °{unit}; "
                "set temperature_unit under [file] in the plan, and import again with --replace",
            )
        columns.use(column, f"{key.replace('_', ' ')}, in {unit}")
        written = self._table.optional_numbers(column)
        celsius = [None if each is None else units.to_si(each, unit, "temperature") for each in written]
        found = [each if each is not None and _COLDEST < each < _HOTTEST else None for each in celsius]
        self._doubt_unread(column, found, f"a road's temperature in {unit}")
        return found

    def _doubt_unread(self, column: Column, found: list[float | None], wanted: str) -> None:
        for row, (cell, value) in enumerate(zip(column.cells, found, strict=True)):
            if value is None and any(map(str.isdigit, cell)):
                self._columns.doubt(
                    "reading",
                    f"{self._table.label(column)} holds {cell[:40]!r} on line {self._table.lines[row]}, "
                    f"and such values are not kept; expected {wanted}",
                )
                return

    def _times(self) -> list[datetime | None]:
        columns, count = self._columns, len(self._table.lines)
        hours = next((each for each in columns.candidates("time") if any(map(clock, each.cells[:50]))), None)
        column = columns.take("date")
        if column is None and hours and any(len(cell) > 12 for cell in hours.cells[:50]):
            column, hours = columns.use(hours, "date and time"), None
        titled = (each.partition(":")[2] for each in self._table.titles if each.lower().startswith("date:"))
        try:
            days = parse_dates(column.cells if column else [next(titled, "")], columns.section.date_order)
        except ValueError as error:
            dates = self._table.label(column) if column else "the date in the title"
            columns.doubt("reading", f"{dates} is not kept: {error}")
            return [None] * count
        days = days if column else days * count
        if not (hours and any(days)):
            return days
        columns.use(hours, "time of day")
        return [
            datetime.combine(day, clock(cell) or time()) if day and day.time() == time() else day
            for day, cell in zip(days, hours.cells, strict=True)
        ]
