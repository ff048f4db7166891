"""Tables of basins: a row a drop, with a load or a pressure and a column a sensor."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats, FrozenDict
from fieldinv._base.errors import FormatError, PlanError
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.io.readers.physics import vetted
from fieldinv.io.readers.tables import loads
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.io.readers.tables.geometry import offsets_by_row, radii_by_row
from fieldinv.io.readers.tables.long_form import folded_sensors
from fieldinv.io.readers.tables.normalising import common_load, doubt_flat_response, statements
from fieldinv.io.readers.tables.outliers import outliers
from fieldinv.io.readers.tables.sensors import is_silent, joint_pair, sensor_columns, take_sensors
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
    if not (file.plan.file.load or file.plan.file.normalised_to):
        tables = _tables_with(loads.load_column, tables, file.plan) or tables[:1]
    file.leave_out_sheets(tables, "it has no load and sensors")
    sheets = {table.sheet: _records(Columns(table, file.plan), file) for table in tables}
    for table in tables if len(tables) > 1 else ():
        others = (records for sheet, records in sheets.items() if sheet != table.sheet)
        if _is_normalised_copy(Columns(table, file.plan), sheets[table.sheet], others):
            file.account.ledgers = [each for each in file.account.ledgers if each.table.sheet != table.sheet]
            file.account.left_out.append(f"Sheet {table.sheet!r} is left out: it is another's, normalised")
            del sheets[table.sheet]
    records = [
        replace(record, station=f"{sheet} {record.station}") if len(sheets) > 1 else record
        for sheet, found in sheets.items()
        for record in found
    ]
    return _with_seating(vetted(records, file), file)


def _is_normalised_copy(columns: Columns, records: list[Record], others: Iterable[list[Record]]) -> bool:
    """Whether a sheet speaks of scaling, and another has the same stations with basins of the same shapes."""

    def shapes(drops: list[Record]) -> Floats:
        peaks = np.array([each.data.deflections for each in drops if isinstance(each.data, Basin)])
        return np.nan_to_num(peaks / peaks[:, :1]).ravel()

    own, stations = shapes(records), [each.station for each in records]
    alike = (shapes(drops) for drops in others if [each.station for each in drops] == stations)
    is_doubted = any("normalised_to" in each.remedy for each in records[0].findings)
    said = statements(columns, None, sensor_columns(columns))
    is_scaled = is_doubted or any(each.is_scaled for each in said)
    return is_scaled and any(len(each) == len(own) and np.allclose(each, own, atol=0.01) for each in alike)


def _tables_with(find: Callable[[Columns], object], tables: Sequence[Table], plan: Plan) -> list[Table]:
    found = []
    for table in tables:
        with suppress(FormatError):  # the plan names columns of another sheet
            if find(Columns(table, plan)):
                found.append(table)
    return found


@as_stored()  # the reader has settled every value, and checking them again would take most of its time
def _records(columns: Columns, file: InputFile) -> list[Record]:
    """A record for every row. A row that cannot be read gives one with a fault, so the rest go on."""
    file.account.ledgers.append(columns.ledger)
    found, is_joint = sensor_columns(columns), joint_pair(columns)
    found = (folded_sensors(columns, found[0]) if len(found) == 1 else None) or found
    sensors, load = take_sensors(columns, found, ["length"]), loads.take_load(columns)
    if level := common_load(columns, load, found):
        columns.remark(f"Every drop is under {units.text(level[1], level[0].replace('force', 'load'))}")
        if load:
            columns.use(load.column, "other numbers", load.column.unit, "the deflections are normalised")
        load, (dimension, load_scale) = None, level
    elif load:
        dimension, load_scale = load.dimension, load.scale
    else:
        raise columns.table.error(". ".join([_NO_LOAD, *map(str, columns.ledger.questions)]))
    values, faults = _values(columns, load.column if load else None, found)
    values *= [load_scale, *(sensor.scale for sensor in sensors)]
    # Downward is negative in some tables, for the load or for all the sensors together.
    for part, what in ((values[:, :1], "loads"), (values[:, 1:], "deflections")):
        if np.nansum(np.sign(part)) < 0:
            part[:] = 0.0 - part
            columns.remark(f"The {what} are negative, and are turned over")
    targets, radii = loads.take_targets(columns) if load else [None] * len(values), radii_by_row(columns)
    offsets = offsets_by_row(columns, found)
    particulars = Sites(columns, range(len(values)), np.nan_to_num(values[:, 1] / values[:, 0]))
    names = particulars.places.numbered(particulars.stations)
    measured = [load.column, *found] if load else found
    stations, centre = [name for name, _ in names], _centre(columns, offsets[0], found)
    doubt_flat_response(columns, stations, values)
    particulars.doubt_labels()
    levels = values[:, 0] / np.array(targets, dtype=float) if all(targets) else values[:, 0]
    for row, (sensor, cause) in outliers(_counted(columns, values), levels, stations, centre).items():
        doubted = [] if sensor is None else [found[sensor]]
        named = [*filter(None, [particulars.places.label]), *measured[: 1 + bool(load)], *doubted]
        particulars.flags.ask(" ".join([*map(columns.table.label, doubted), cause]), [row], named)
    others = columns.numbers_by_row(measured, range(len(values)))
    slabs = {LOADED_SENSOR: 1.0, UNLOADED_SENSOR: 2.0} if found == is_joint else {}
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
            plate_radius=radii[row],
            target_load=targets[row],
            columns=FrozenDict(others[row] | slabs),
            **particulars.of(row),
            faults=(faults[row],) if row in faults else (),
        )
        for row, (peak, *deflections) in enumerate(values.tolist())
    ]
    columns.ledger.close("drop")
    return _drops_side_by_side(records, columns)


def _counted(columns: Columns, values: Floats) -> Floats:
    """With NaN for each rejected row, each sensor that is left out and each reading that is missing."""
    rows = np.array([[columns.ledger.rows.get(line) != "rejected"] for line in columns.table.lines])
    sensors = np.isin(range(values.shape[1]), columns.plan.geometry.exclude, invert=True)
    return np.where(rows & sensors & (values > 0), values, np.nan)


def _centre(columns: Columns, offsets: tuple[float, ...] | None, sensors: list[Column]) -> int | None:
    """Which sensor is under the plate, if the plan or the table says."""
    with suppress(PlanError):  # the check of each drop says so
        offsets = columns.plan.geometry.offsets_of(offsets or [None] * len(sensors))
    return offsets.index(0) if offsets and 0 in offsets else None


def _values(columns: Columns, load: Column | None, sensors: list[Column]) -> tuple[Floats, dict[int, str]]:
    """The numbers as written, with zero for any that cannot be read, and each row's fault.

    A sensor that has no reading at all, or that the plan leaves out, is NaN where it has none. That fails a
    check only while the sensor is in use.
    """
    table = columns.table
    values = np.ones((len(table.lines), 1 + len(sensors)))
    problems: dict[int, str] = {}
    shifted = [row for row, line in enumerate(table.lines) if line in table.overfull]
    for index, column in enumerate([load, *sensors] if load else sensors, load is None):
        values[:, index] = table.floats(column)
        if not (index and is_silent(column)) and index not in columns.plan.geometry.exclude:
            for row in {*np.flatnonzero(np.isnan(values[:, index])).tolist(), *shifted}:
                try:
                    table.number(column, row)
                except ValueError as error:
                    problems.setdefault(row, str(error))
                    values[row, index] = 0.0
    if len(problems) == len(values):
        raise table.error(problems[0], 0)
    if np.isnan(values[:, 1:]).all():
        raise table.error("no sensor's column holds a number")
    return values, {row: f"line {table.lines[row]}: {problems[row]}; correct the row" for row in problems}


def _drops_side_by_side(records: list[Record], columns: Columns) -> list[Record]:
    """Columns such as s1, s2 and s3 are a station's drops when the plan has only one sensor."""
    basins = [record.data for record in records if isinstance(record.data, Basin)]
    has_one_sensor = isinstance(offsets := columns.plan.geometry.offsets, tuple) and len(offsets) == 1
    if not (_judges_evd(columns.plan) and has_one_sensor and basins[0].deflections[1:]) or basins[0].offsets:
        return records
    columns.remark("The plan has one sensor, so each of the sensors' columns is read as one drop")
    drops, found = Counter[str](), []
    for record, basin in zip(records, basins, strict=True):
        for peak in basin.deflections:
            drops[record.station] += 1
            alone = replace(basin, deflections=(peak,))
            found.append(replace(record, data=alone, drop=drops[record.station]))
    return found


def _with_seating(records: list[Record], file: InputFile) -> list[Record]:
    """Mark each station's first drops as seating drops, as many as the plan's `[sequence]` says."""
    seating = file.plan.sequence.seating if "seating" in file.plan.sequence.model_fields_set else 0
    has_one_sensor = all(isinstance(each.data, Basin) and not each.data.deflections[1:] for each in records)
    if not (seating and (has_one_sensor or _judges_evd(file.plan))):
        return records
    counts, seen, found = Counter(record.station for record in records), Counter[str](), []
    for record in records:
        seen[record.station] += 1
        is_seating = seen[record.station] <= seating < counts[record.station]
        found.append(replace(record, role="seating") if is_seating else record)
    short = sum(count <= seating for count in counts.values())
    if short < len(counts):
        file.account.used.append(f"Seating drops, which are not judged: the first {seating} at each station")
    if short:
        file.account.used.append(f"Stations with too few drops to hold seating drops, so all count: {short}")
    return found


def _judges_evd(plan: Plan) -> bool:
    return any(rule.quantity == "evd" for rule in plan.all_limits)
