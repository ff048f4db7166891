"""Tables of basins: a row a drop, with a load or a pressure and a column a sensor."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats, FrozenDict
from fieldinv._base.errors import FormatError
from fieldinv.io.readers import vocabulary
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid import numerals
from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.io.readers.physics import vetted
from fieldinv.io.readers.tables import loads
from fieldinv.io.readers.tables.basin_geometry import offsets_by_row, offsets_row, radii_by_row
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.io.readers.tables.sensors import joint_pair, sensor_columns, take_sensors
from fieldinv.io.readers.tables.sites import Sites
from fieldinv.model.plan import Plan
from fieldinv.model.record import LOADED_SENSOR, UNLOADED_SENSOR, Basin, Record, as_stored

_NO_LOAD = (
    "expected a column of load or pressure, headed as 'load [kN]' or 'pressure [kPa]'. If it has another "
    "heading, name it as load under [file.columns] in the plan; if there is none, give the load of every "
    'drop under [file], as in load = "40 kN"'
)


def recognises(file: InputFile) -> bool:
    is_named = file.tables and file.plan.file.columns.sensors
    return bool(is_named or _tables_with(sensor_columns, file.tables, file.plan))


def read(file: InputFile) -> list[Record]:
    tables = _tables_with(sensor_columns, file.tables, file.plan) or list(file.tables)
    if not file.plan.file.load:
        tables = _tables_with(loads.load_column, tables, file.plan) or tables[:1]
    records = []
    for table in tables:
        found = _records(table, file)
        if len(tables) > 1:
            found = [replace(record, station=f"{table.sheet} {record.station}") for record in found]
        records += found
    file.leave_out_sheets(tables, "it has no load and sensors")
    return with_seating(vetted(records, file), file)


def _tables_with(find: Callable[[Columns], object], tables: Sequence[Table], plan: Plan) -> list[Table]:
    found = []
    for table in tables:
        with suppress(FormatError):  # the plan names columns of another sheet
            if find(Columns(table, plan)):
                found.append(table)
    return found


@as_stored()  # the reader has settled every value, and checking them again would take most of its time
def _records(table: Table, file: InputFile) -> list[Record]:
    """A record for every row. A row that cannot be read gives one with a fault, so the rest go on."""
    table, first_row = _only_drops(table, file)
    columns = Columns(table, file.plan)
    found, is_joint = sensor_columns(columns), joint_pair(columns)
    sensors, level = take_sensors(columns, found, ["length"]), loads.common_load(columns, found)
    load = None if level else loads.take_load(columns)
    if load:
        columns.table = table = loads.with_decimal_settled(table, load)
        dimension, load_scale = load.dimension, load.scale
    elif level:
        dimension, load_scale = level
    else:
        raise table.error(_NO_LOAD)
    values, faults = _values(columns, load.column if load else None, found)
    values *= [load_scale, *(sensor.scale for sensor in sensors)]
    # Downward is negative in some tables, for the load or for all the sensors together.
    for part, what in ((values[:, :1], "loads"), (values[:, 1:], "deflections")):
        if np.nansum(np.sign(part)) < 0:
            part[:] = 0.0 - part
            columns.remark(f"The {what} are negative, and are turned over")
    targets, radii = loads.take_targets(columns) if load else [None] * len(values), radii_by_row(columns)
    offsets = offsets_by_row(columns, sensors, first_row)
    particulars = Sites(columns, is_metric=sensors[0].scale not in (units.INCH, units.INCH / 1000))
    stops = particulars.stops(range(len(values)))
    names = particulars.places.numbered(stops)
    particulars.places.doubt_unknown_columns([station for station, _ in names])
    others = columns.numbers_by_row([*found, *([load.column] if load else [])], range(len(values)))
    slabs = {LOADED_SENSOR: 1.0, UNLOADED_SENSOR: 2.0} if found == is_joint else {}
    findings, source = tuple(dict.fromkeys(columns.findings)), file.path.name
    records = [
        Record(
            Basin(
                tuple(deflections),
                load=peak or None if dimension == "force" else None,
                pressure=peak or None if dimension == "pressure" else None,
                offsets=offsets[row],
            ),
            station=names[row][0],
            drop=names[row][1],
            simulated=particulars.simulated,
            plate_radius=radii[row],
            target_load=targets[row],
            taken_at=particulars.times[row],
            site=stops[row].site,
            source=source,
            columns=FrozenDict(others[row] | slabs),
            findings=findings,
            faults=faults[row],
        )
        for row, (peak, *deflections) in enumerate(values.tolist())
    ]
    records = drops_side_by_side(records, columns)
    columns.explain(file.account)
    return records


def _only_drops(table: Table, file: InputFile) -> tuple[Table, tuple[list[float], str] | None]:
    """The table without a row of offsets or a last row of means, and what the row of offsets holds."""
    columns = Columns(table, file.plan)
    sensors = sensor_columns(columns)
    first_row = offsets_row(table, loads.load_column(columns), sensors)
    means = _row_of_means(table, sensors, skipped=bool(first_row))
    table = table if means is None else table.without(means, "summaries")
    return (table.without(0) if first_row else table), first_row


def _row_of_means(table: Table, sensors: Sequence[Column], skipped: int) -> int | None:
    """A last row below numbered ones that holds their means, labelled in any language or not at all."""
    *above, label = table.columns[0].cells[skipped:]
    if len(above) < 3 or len(sensors) < 3 or any(map(str.isdigit, label)) or table.columns[0] in sensors:
        return None
    if not all(map(numerals.is_number, above)):
        return None
    values = np.array([table.optional_numbers(column)[skipped:] for column in sensors], dtype=float)
    misses = np.abs(values[:, -1] - values[:, :-1].mean(axis=1))
    rounding = [
        0.51 * 10.0 ** -len(each.cells[-1].replace(",", ".").partition(".")[2][:9]) for each in sensors
    ]
    return len(table.lines) - 1 if (misses <= rounding).all() and np.ptp(values, axis=1).all() else None


def _values(
    columns: Columns, load: Column | None, sensors: list[Column]
) -> tuple[Floats, list[tuple[str, ...]]]:
    """The numbers as written, with zero for any that cannot be read, and each row's fault.

    A sensor that has no reading at all, or that the plan leaves out, is NaN where it has none. That fails a
    check only while the sensor is in use.
    """
    table = columns.table
    values = np.ones((len(table.lines), 1 + len(sensors)))
    problems: dict[int, str] = {}
    for index, column in enumerate([load, *sensors]):
        if column is None:
            continue
        values[:, index] = [np.nan if each is None else each for each in table.optional_numbers(column)]
        is_silent = index > 0 and all(cell.lower() in vocabulary.NO_VALUE for cell in column.cells)
        if is_silent:
            columns.remark(
                f"Sensor {index} has no readings; exclude under [geometry] in the plan leaves it out"
            )
        elif index not in columns.plan.geometry.exclude:
            for row in {*np.flatnonzero(np.isnan(values[:, index])).tolist(), *table.overfull}:
                try:
                    table.number(column, row)
                except ValueError as error:
                    problems.setdefault(row, str(error))
                    values[row, index] = 0.0
    if len(problems) == len(values):
        raise table.error(problems[0], 0)
    if np.isnan(values[:, 1:]).all():
        raise table.error("no sensor's column holds a number")
    return values, [
        (f"line {line}: {problems[row]}; correct the row",) if row in problems else ()
        for row, line in enumerate(table.lines)
    ]


def drops_side_by_side(records: list[Record], columns: Columns) -> list[Record]:
    """Columns such as s1, s2 and s3 are a station's drops when the plan has only one sensor."""
    basins = [record.data for record in records if isinstance(record.data, Basin)]
    has_one_sensor = isinstance(offsets := columns.plan.geometry.offsets, tuple) and len(offsets) == 1
    if (
        not (_judges_evd(columns.plan) and has_one_sensor)
        or len(basins[0].deflections) == 1
        or basins[0].offsets
    ):
        return records
    columns.remark("The plan has one sensor, so each of the sensors' columns is read as one drop")
    drops, found = Counter[str](), []
    for record, basin in zip(records, basins, strict=True):
        for peak in basin.deflections:
            drops[record.station] += 1
            alone = replace(basin, deflections=(peak,))
            found.append(replace(record, data=alone, drop=drops[record.station]))
    return found


def with_seating(records: list[Record], file: InputFile) -> list[Record]:
    """Mark each station's first drops as seating drops, as many as the plan's `[sequence]` says."""
    sequence = file.plan.sequence
    is_light = _judges_evd(file.plan) or all(
        isinstance(record.data, Basin) and len(record.data.deflections) == 1 for record in records
    )
    if not (is_light and "seating" in sequence.model_fields_set and sequence.seating):
        return records
    counts, seen, found = Counter(record.station for record in records), Counter[str](), []
    for record in records:
        seen[record.station] += 1
        is_seating = seen[record.station] <= sequence.seating < counts[record.station]
        found.append(replace(record, role="seating") if is_seating else record)
    short = sum(count <= sequence.seating for count in counts.values())
    if short < len(counts):
        file.account.used.append(
            f"Seating drops, which are not judged: the first {sequence.seating} at each station"
        )
    if short:
        file.account.used.append(
            f"Stations with too few drops to hold seating drops, so that all count: {short}"
        )
    return found


def _judges_evd(plan: Plan) -> bool:
    return any(rule.quantity == "evd" for rule in plan.all_limits)
