"""Tables of FWD histories: a row a sample, with a time, a load and a column a sensor."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import FormatError
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.io.readers.physics import downward, even_sampling, vetted
from fieldinv.io.readers.tables import loads
from fieldinv.io.readers.tables.columns import Columns, Measured
from fieldinv.io.readers.tables.geometry import offsets_by_row
from fieldinv.io.readers.tables.sensors import is_silent, numbered_sensors, take_sensors
from fieldinv.io.readers.tables.sites import Sites
from fieldinv.model.plan import Plan
from fieldinv.model.plan.settings import FileSettings
from fieldinv.model.record import Channel, Motion, Record, Traces

MOTIONS: dict[units.Dimension, Motion]
MOTIONS = {"length": "deflection", "velocity": "velocity", "acceleration": "acceleration"}


def recognises(file: InputFile) -> bool:
    return any(_holds_histories(table, file.plan) for table in file.tables)


def read(file: InputFile) -> list[Record]:
    tables = [table for table in file.tables if _holds_histories(table, file.plan)]
    # Each of several sheets or groups is a station, but "A drop 2" is station A's.
    drops, records = Counter[str](), []
    for table in tables:
        station = re.sub(r"(?i)[\W_]*drop[\W_]*\d*$", "", table.sheet[:100]) if len(tables) > 1 else ""
        columns = Columns(table, file.plan)
        file.account.ledgers.append(columns.ledger)
        records += _records(columns, station or "1", drops)
        columns.ledger.close("sample")
    file.leave_out_sheets(tables, "it holds no histories")
    return vetted(records, file)


def _time_column(columns: Columns) -> Column | None:
    table = columns.table
    if not table.has_headings and not columns.named("time"):
        return table.columns[0] if columns.section.time_unit and len(table.columns) > 2 else None
    found = [*columns.named("time"), table.find(vocabulary.TIME), table.find("s|sec|seconds|ms|msec")]
    time = next(filter(None, found), None)
    is_timed = time and units.dimension_of(time.unit) != "length"
    return time if time and is_timed and (time.unit or any(map(numerals.is_number, time.cells[:3]))) else None


def _holds_histories(table: Table, plan: Plan) -> bool:
    columns = Columns(table, plan)
    try:
        time, load = _time_column(columns), loads.load_column(columns)
    except FormatError:  # the plan names columns of another sheet
        return False
    if len(table.columns) < 2 or not (time or plan.file.sample_rate):
        # Whatever numbers the rows, they are samples if the load rises from rest in small steps.
        pulse = np.abs(_numbers(table, load.cells[:5000] if load else []))
        return bool(len(pulse) >= 20 and max(3 * abs(np.diff(pulse)).max(), 10 * pulse.min()) < pulse.max())
    # A table of basins may give each drop's pulse time.
    if time and time.unit and ":" not in time.cells[0]:
        times = _numbers(table, time.cells[:8])
        if not load or (len(time.cells) >= 8 and times == sorted(set(times))):
            return True
    if load is None:
        return not plan.file.load
    # Each row of a table of basins is a peak, while a history spends some of its time at rest.
    peaks = np.abs(_numbers(table, load.cells[:: max(1, len(table.lines) // 500)]))
    return not len(peaks) or bool((peaks < 0.1 * peaks.max()).mean() > 0.05)


def _numbers(table: Table, cells: Sequence[str]) -> list[float]:
    return [each for cell in cells if (each := numerals.optional(cell, table.decimal)) is not None]


def _records(columns: Columns, station: str, drops: Counter[str]) -> list[Record]:
    section, time = columns.section, _time_column(columns)
    if time:
        columns.use(time, "time", time.unit or section.time_unit or time.name)
    load = _load(columns)
    counter = None if time else next(iter(columns.headed("sample(?: no| number)?|index|i|n")), None)
    if counter:
        columns.use(counter, "sample number")
    sensors = take_sensors(columns, _sensor_columns(columns), list(MOTIONS))
    found = _drops(columns, time, counter)
    offsets = offsets_by_row(columns, [sensor.column for sensor in sensors])[0] or [None] * len(sensors)
    channels = [_channel(columns, each, n, offsets[n - 1]) for n, each in enumerate(sensors, 1)]
    if load:
        channels.insert(0, Channel("load", "force" if load.dimension == "force" else "pressure", load.scale))
    measured = [*([load.column] if load else []), *(sensor.column for sensor in sensors)]
    # A sensor without a single reading is still, so it fails its check unless the plan leaves it out.
    silent, numbers_in = [each.column for each in sensors if is_silent(each.column)], columns.table.numbers
    samples = np.array([np.zeros(len(one.cells)) if one in silent else numbers_in(one) for one in measured])
    # What is said of a drop stands on its first row.
    firsts = [rows.start for rows, _, _ in found]
    particulars = Sites(columns, firsts)
    others = columns.numbers_by_row([*measured, *filter(None, [time])], firsts)
    records = []
    for (rows, rate, start), name, numbers in zip(found, particulars.stations, others, strict=True):
        drops[station := name or station] += 1
        traces = Traces(samples[:, rows], rate, downward(samples[:, rows], channels), start)
        said = particulars.of(rows.start)
        records.append(Record(traces, station=station, drop=drops[station], columns=numbers, **said))
    return records


def _load(columns: Columns) -> Measured | None:
    """In a table without headings it follows the time, if the plan gives its unit."""
    if columns.table.has_headings or columns.named("load"):
        return loads.take_load(columns)
    if not (columns.section.load_unit and columns.free):
        return None
    return columns.measure(columns.free[0], "load", "", "load_unit", "force", "pressure")


def _sensor_columns(columns: Columns) -> list[Column]:
    found = numbered_sensors(columns) or [each for each in columns.free if _may_be_a_sensor(columns, each)]
    if not found:
        raise columns.table.error(
            "expected columns of deflection or velocity, with headings such as 'd1 [um]'; "
            "for other headings, name the sensors under [file.columns] in the plan"
        )
    return found


def _may_be_a_sensor(columns: Columns, column: Column) -> bool:
    if not columns.table.has_headings:
        return True
    is_motion = units.dimension_of(column.unit) in MOTIONS if column.unit else columns.section.motion_unit
    is_other = re.fullmatch(rf"(\w+ )?({vocabulary.PRESSURE})|kpa|psi|index|sample|chainage|", column.name)
    is_place = vocabulary.means(column.name, "station", "drop")
    return bool(is_motion and not (is_other or is_place)) and len(set(column.cells)) > 1


def _channel(columns: Columns, sensor: Measured, number: int, offset: float | None) -> Channel:
    section, motion = columns.section, MOTIONS[sensor.dimension]
    if not sensor.column.unit and section.motion in ("velocity", "acceleration") and motion != section.motion:
        said = f"the plan's motion is {section.motion}, but motion_unit is {section.motion_unit!r}"
        raise columns.table.error(said)
    return Channel(f"{motion[0]}{number}", motion, sensor.scale, offset)


def sample_times(table: Table, time: Column | None, section: FileSettings) -> Floats:
    """Each row's, s. A heading such as "ms" is its own unit."""
    if time:
        unit = time.name if units.dimension_of(time.name) == "time" else section.time_unit
        return table.si(time, "time", unit, "time_unit")
    if section.sample_rate is None:
        raise table.error('expected a time column, or a line such as sample_rate = "5 kHz" under [file]')
    return np.arange(len(table.lines)) / section.sample_rate


def _drops(columns: Columns, time: Column | None, counter: Column | None) -> list[tuple[slice, float, float]]:
    """The rows, sample rate and start of each drop. A new one begins where the time starts again."""
    table = columns.table
    times = sample_times(table, time, columns.section)
    if counter:
        times = (table.numbers(counter) - table.required(counter, 0)) / (columns.section.sample_rate or 1.0)
    restarts = np.flatnonzero(-np.diff(times) > np.ptp(times) / 4) + 1

    def drop(first: int, end: int) -> tuple[slice, float, float]:
        sampling = even_sampling(times[first:end], lambda said, row: table.error(said, first + row))
        return slice(first, end), *sampling

    return [drop(*each) for each in pairwise([0, *restarts.tolist(), len(times)])]
