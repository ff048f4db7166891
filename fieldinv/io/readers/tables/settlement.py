"""Extensometer readings: a column of elapsed time or of dates, and one of settlement for each stratum."""

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.dates import parse_dates
from fieldinv.io.readers.grid.headings import split_heading
from fieldinv.io.readers.grid.table import Column
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.model.record import Readings, Record

_TIME = r"(elapsed )?(time|days?|weeks?|months?|years?)|elapsed|t"


def recognises(file: InputFile) -> bool:
    """Without a plan, a table is known by a time column in days or longer units."""
    if file.table is None or file.test is not None:
        return file.table is not None and file.test == "settlement"
    unit = clock.unit if (clock := file.table.find(_TIME)) else ""
    return units.dimension_of(unit) == "time" and units.factor(unit, "time") >= units.DAY


def read(file: InputFile) -> list[Record]:
    table, stated = file.table, file.plan.file
    assert table is not None
    columns = Columns(table, file.plan)
    file.account.ledgers.append(columns.ledger)
    dates = next(columns.candidates("date"), None)
    clock = next(iter(columns.named("time")), None) or table.find(_TIME)
    if clock and not (dates and ":" in clock.cells[0]):
        unit = clock.unit or stated.time_unit or clock.name.rpartition(" ")[2]
        times = table.si(columns.use(clock, "time", unit), "time", unit, "time_unit")
        if dates:
            columns.use(dates, "ignore", "", "the table gives the time")
    elif dates:
        times = _since_the_start(columns, dates)
    else:
        raise table.error("expected a column of dates, or one such as 'time [day]' on the fill's clock")
    for row in np.flatnonzero(np.diff(times) < 0)[:1]:
        raise table.error("the time goes back; sort the readings by time", int(row) + 1)
    strata = file.plan.settlement.strata if file.plan.settlement else ()
    planned = {split_heading(stratum.name)[0]: stratum.name for stratum in strata}
    readings = {"time": times}
    for column in (each for each in columns.free if any(map(numerals.is_number, each.cells))):
        name = planned.get(column.name, column.name)
        if not name or name in readings:
            raise table.error(f"{table.label(column)}: expected a stratum's name that no other column has")
        gauge = columns.measure(column, f"settlement of {name}", column.unit, "motion_unit", "length")
        is_read = (cell.strip("- ").lower() not in vocabulary.NO_VALUE for cell in column.cells)
        written = [table.required(column, row) if read else np.nan for row, read in enumerate(is_read)]
        readings[name] = gauge.scale * np.array(written)
    if len(readings) == 1:
        raise table.error("expected a column of settlement beside the time, such as 'clay [mm]'")
    columns.ledger.close("reading")
    file.leave_out_sheets([table], "only the largest is read")
    return [Record(Readings(readings), test="settlement", findings=columns.findings(0))]


def _since_the_start(columns: Columns, dates: Column) -> Floats:
    """The seconds from the plan's start, or else from the first reading."""
    table, start = columns.table, columns.section.start
    try:
        found = parse_dates(dates.cells, columns.section.date_order)
    except ValueError as error:
        raise table.error(f"{table.label(dates)}: {error}") from None
    days = [day for day in found if day]
    if len(days) < len(found):
        raise table.error(f"{table.label(dates)}: expected a date such as 2024-12-31", found.index(None))
    if start is None:
        start = days[0]
        remedy = "if day 0 of the plan's fill schedule is another day, set start under [file] in the plan"
        columns.ask("reading", f"the dates are counted from the first reading, {start:%Y-%m-%d}; {remedy}")
    columns.use(dates, "date", "", f"from {start:%Y-%m-%d}")
    return np.array([(day - start).total_seconds() for day in days])
