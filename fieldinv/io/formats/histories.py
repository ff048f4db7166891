"""Tables of FWD histories: a row a sample, with a time, a load and a column a sensor."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from fieldinv._base import units
from fieldinv.io.formats import columns, numerals
from fieldinv.io.formats.file import InputFile
from fieldinv.io.formats.physics import vetted
from fieldinv.io.formats.polarity import downward
from fieldinv.io.formats.sites import Sites
from fieldinv.io.formats.table import Column, Table
from fieldinv.io.formats.time_axis import TIME, UnevenTimes, even_sampling, table_sampling
from fieldinv.model.plan.sections import FileSection
from fieldinv.model.record import Channel, Motion, Record, Traces

MOTIONS: dict[units.Dimension, Motion] = {
    "length": "deflection",
    "velocity": "velocity",
    "acceleration": "acceleration",
}


def recognises(file: InputFile) -> bool:
    return any(_holds_histories(table, file.plan.file) for table in file.tables)


def read(file: InputFile) -> list[Record]:
    tables = [table for table in file.tables if _holds_histories(table, file.plan.file)]
    # Each of several sheets or groups is a station, but "A drop 2" is station A's.
    drops, records = Counter[str](), []
    for table in tables:
        station = re.sub(r"(?i)[\W_]*drop[\W_]*\d*$", "", table.sheet[:100]) if len(tables) > 1 else ""
        records += _records(table, file.plan.file, station or "1", drops)
    return vetted(records, file)


def _time_column(table: Table, section: FileSection) -> Column | None:
    if not any(column.heading for column in table.columns):
        return table.columns[0] if section.time_unit and len(table.columns) > 2 else None
    time = table.find(TIME) or table.find("s|sec|seconds|ms|msec")
    return time if time and (time.unit or any(map(numerals.is_number, time.cells[:3]))) else None


def _holds_histories(table: Table, section: FileSection) -> bool:
    time = _time_column(table, section)
    if len(table.columns) < 2 or not (time or section.sample_rate):
        return False
    return bool(time and time.unit and ":" not in time.cells[0]) or not _always_loaded(table)


def _always_loaded(table: Table) -> bool:
    """Each row of a table of basins is a peak, while a history spends some of its time at rest."""
    load = columns.load_column(table)
    cells = load.cells[:: max(1, len(table.lines) // 500)] if load else []
    loads = [abs(number) for cell in cells if (number := numerals.optional(cell, table.decimal)) is not None]
    return bool(loads) and sum(number < 0.1 * max(loads) for number in loads) <= len(loads) / 20


def _records(table: Table, section: FileSection, station: str, drops: Counter[str]) -> list[Record]:
    time = _time_column(table, section)
    load, sensors = _measured(table, time, section)
    channels = [_sensor(table, column, number, section) for number, column in enumerate(sensors, 1)]
    if load:
        dimension, scale = columns.load_unit(table, load, section.load_unit)
        channels.insert(0, Channel("load", "force" if dimension == "force" else "pressure", scale))
    samples = np.array([table.numbers(column) for column in ([load] if load else []) + sensors])
    sites = Sites(table, section.station_unit)
    others = [column for column in table.columns if column not in (time, load, *sensors)]
    records = []
    for rows, rate, start in _drops(table, time, section):
        station = sites.station(rows.start) or station
        drops[station] += 1
        records.append(
            Record(
                Traces(samples[:, rows], rate, downward(samples[:, rows], channels), start),
                station=station,
                drop=drops[station],
                taken_at=sites.times[rows.start],
                site=sites.site(rows.start),
                columns=columns.other_numbers(table, others, rows.start),
                doubts=tuple(sites.doubts),
            )
        )
    return records


def _measured(table: Table, time: Column | None, section: FileSection) -> tuple[Column | None, list[Column]]:
    rest = [column for column in table.columns if column is not time]
    if not any(column.heading for column in table.columns):
        return (rest[0], rest[1:]) if section.load_unit else (None, rest)
    load = columns.load_column(table)
    sensors = columns.sensor_columns(table) or [
        column
        for column in rest
        if column is not load
        and column.name
        and (units.dimension_of(column.unit) in MOTIONS or (not column.unit and section.motion_unit))
        and len(set(column.cells)) > 1
        and not re.fullmatch(f"{columns.STATION}|{columns.DROP}|{columns.PRESSURE}|index|sample", column.name)
    ]
    if not sensors:
        raise table.error("expected columns of deflection or velocity, with headings such as 'd1 [um]'")
    return load, columns.distinct(table, sensors)


def _sensor(table: Table, column: Column, number: int, section: FileSection) -> Channel:
    dimension, scale = table.unit(column, list(MOTIONS), section.motion_unit, "motion_unit")
    if (
        not column.unit
        and section.motion in ("velocity", "acceleration")
        and MOTIONS[dimension] != section.motion
    ):
        raise table.error(
            f"the plan's motion is {section.motion}, but motion_unit is {section.motion_unit!r}"
        )
    return Channel(f"{MOTIONS[dimension][0]}{number}", MOTIONS[dimension], scale, columns.offset_of(column))


def _drops(table: Table, time: Column | None, section: FileSection) -> list[tuple[slice, float, float]]:
    """The rows, sample rate and start of each drop. A new one begins where the time starts again."""
    if time is None:
        return [(slice(0, len(table.lines)), *table_sampling(table, None, section))]
    if not time.unit and units.dimension_of(time.name) == "time":
        section = section.model_copy(update={"time_unit": time.name})
    times = table.si(time, "time", section.time_unit, "time_unit")
    restarts = np.flatnonzero(-np.diff(times) > np.ptp(times) / 4) + 1
    drops = []
    for first, end in pairwise([0, *restarts.tolist(), len(times)]):
        try:
            drops.append((slice(first, end), *even_sampling(times[first:end])))
        except UnevenTimes as error:
            raise table.error(str(error), first + error.index) from None
    return drops
