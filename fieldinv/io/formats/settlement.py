"""Extensometer readings: a column of elapsed time, and a column of settlement for each stratum read."""

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.io.formats import numerals
from fieldinv.io.formats.file import InputFile
from fieldinv.io.formats.headings import split_heading
from fieldinv.io.formats.table import Column, Table
from fieldinv.model.record import Readings, Record

_TIME = r"(elapsed )?(time|days?|weeks?|months?|years?)|elapsed|t"


def recognises(file: InputFile) -> bool:
    """Without a plan, a table is known by a time column in days or longer units."""
    if file.table is None or file.test is not None:
        return file.table is not None and file.test == "settlement"
    clock = file.table.find(_TIME)
    return clock is not None and _is_long(clock.unit)


def read(file: InputFile) -> list[Record]:
    table, stated = file.table, file.plan.file
    assert table is not None
    clock = table.find(_TIME)
    if clock is None:
        raise table.error("expected a column such as 'time [day]', counted as the plan's fill schedule is")
    times = table.si(clock, "time", stated.time_unit or clock.name.split()[-1], "time_unit")
    for row in np.flatnonzero(np.diff(times) < 0)[:1]:
        raise table.error("the time goes back; sort the readings by time", int(row) + 1)
    strata = file.plan.settlement.strata if file.plan.settlement else ()
    planned = {split_heading(stratum.name)[0]: stratum.name for stratum in strata}
    columns = {"time": times}
    for column in table.columns:
        if column is clock or not any(map(numerals.is_number, column.cells)):
            continue
        name = planned.get(column.name, column.name)
        if not name or name in columns:
            raise table.error(
                f"{table.label(column)}: expected the name of a stratum that no other column has"
            )
        _, unit = table.unit(column, ["length"], stated.motion_unit, "motion_unit")
        columns[name] = _readings(table, column) * unit
    if len(columns) == 1:
        raise table.error("expected a column of settlement beside the time, such as 'clay [mm]'")
    return [Record(Readings(columns), test="settlement")]


def _is_long(unit: str) -> bool:
    return units.dimension_of(unit) == "time" and units.factor(unit, "time") >= units.DAY


def _readings(table: Table, column: Column) -> Floats:
    """A column's numbers, with NaN where the gauge was not read."""
    values = np.full(len(table.lines), np.nan)
    for row, cell in enumerate(column.cells):
        if cell.strip("- ").lower() not in ("", "n/a", "na", "nan", "#n/a"):
            try:
                values[row] = table.number(column, row)
            except ValueError as error:
                raise table.error(str(error), row) from None
    return values
