"""Tables of basins: a row a drop, with a load or a pressure and a column a sensor."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.io.formats import columns, numerals
from fieldinv.io.formats.file import InputFile
from fieldinv.io.formats.geometry import LARGEST_RADIUS, SMALLEST_RADIUS
from fieldinv.io.formats.physics import vetted
from fieldinv.io.formats.sites import Sites
from fieldinv.io.formats.table import Column, Table
from fieldinv.model.plan.sections import FileSection
from fieldinv.model.record import Basin, Record


def recognises(file: InputFile) -> bool:
    return any(columns.sensor_columns(table) for table in file.tables)


def read(file: InputFile) -> list[Record]:
    tables = [table for table in file.tables if columns.sensor_columns(table)]
    tables = [table for table in tables if columns.load_column(table)] or tables[:1]
    records = []
    for table in tables:
        found = _records(table, file.plan.file)
        if len(tables) > 1:
            found = [replace(record, station=f"{table.sheet} {record.station}") for record in found]
        records += found
    return vetted(records, file)


def _records(table: Table, section: FileSection) -> list[Record]:
    """A record for every row. A row that cannot be read gives one with a fault, so the rest go on."""
    load, sensors = columns.load_column(table), columns.distinct(table, columns.sensor_columns(table))
    if load is None:
        raise table.error("expected a column of load or pressure, headed as 'load [kN]' or 'pressure [kPa]'")
    dimension, load_scale = columns.load_unit(table, load, section.load_unit)
    scales = [table.unit(column, ["length"], section.motion_unit, "motion_unit")[1] for column in sensors]
    values, faults = _values(table, [load, *sensors])
    values *= [load_scale, *scales]
    # Downward is negative in some tables, for the load or for all the sensors together.
    for part in (values[:, :1], values[:, 1:]):
        if np.sign(part).sum() < 0:
            part[:] = 0.0 - part
    offsets = tuple(offset for column in sensors if (offset := columns.offset_of(column)) is not None)
    sites = Sites(table, section.station_unit)
    others = [column for column in table.columns if column not in (load, *sensors)]
    radii = _radii(table)
    records = []
    for row, ((peak, *deflections), (station, drop)) in enumerate(
        zip(values.tolist(), _names(table, sites), strict=True)
    ):
        basin = Basin(
            tuple(deflections),
            load=peak or None if dimension == "force" else None,
            pressure=peak or None if dimension == "pressure" else None,
            offsets=offsets if len(offsets) == len(sensors) else None,
        )
        records.append(
            Record(
                basin,
                station=station,
                drop=drop,
                plate_radius=radii[row],
                taken_at=sites.times[row],
                site=sites.site(row),
                columns=columns.other_numbers(table, others, row),
                doubts=tuple(sites.doubts),
                faults=faults[row],
            )
        )
    return records


def _radii(table: Table) -> list[float | None]:
    """None where the table gives no credible radius, so that the plan is asked for it."""
    column = table.find("(plate )?radius")
    if column is None or not column.unit:
        return [None] * len(table.lines)
    scale = table.unit(column, ["length"])[1]
    radii = [scale * (numerals.optional(cell, table.decimal) or 0.0) for cell in column.cells]
    return [radius if SMALLEST_RADIUS <= radius <= LARGEST_RADIUS else None for radius in radii]


def _values(table: Table, measured: Sequence[Column]) -> tuple[Floats, list[tuple[str, ...]]]:
    """The numbers as written, with zero for any that cannot be read, and each row's fault."""
    values = np.zeros((len(table.lines), len(measured)))
    problems: dict[int, str] = {}
    for index, column in enumerate(measured):
        for row in range(len(values)):
            try:
                values[row, index] = table.number(column, row)
            except ValueError as error:
                problems.setdefault(row, str(error))
    if len(problems) == len(values):
        raise table.error(problems[0], 0)
    return values, [
        (f"line {line}: {problems[row]}; correct the row",) if row in problems else ()
        for row, line in enumerate(table.lines)
    ]


def _names(table: Table, sites: Sites) -> Iterator[tuple[str, int]]:
    """Each row's station and drop. Without stations, every row is one, unless drop numbers group them."""
    numbered = table.find(columns.DROP)
    drops = Counter[str]()
    station, named, previous = "", False, 0.0
    for row in range(len(table.lines)):
        written = numerals.optional(numbered.cells[row], table.decimal) if numbered else None
        if label := sites.station(row):
            station, named = label, True
        elif not named and (not station or written is None or written <= previous or not _restarts(numbered)):
            station = str(len(drops) + 1)
        previous = written or 0.0
        drops[station] = int(written) if written and drops[station] < written < 1e9 else drops[station] + 1
        yield station, drops[station]


def _restarts(numbered: Column | None) -> bool:
    """Whether drop numbers start again at each station, or only count the rows."""
    return numbered is not None and numbered.cells[0] in numbered.cells[1:50]
