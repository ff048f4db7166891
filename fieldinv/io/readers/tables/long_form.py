"""A table with a row for each sensor, folded into one with a row for each drop."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.io.readers.tables.columns import Columns

_OF_A_DROP = ("station", "chainage", "road", "lane", "direction", "wheel_path", "drop", "date")


def folded_sensors(columns: Columns, readings: Column) -> list[Column] | None:
    """Fold the ledger's table, and give a column for each sensor; None if all the readings are of one."""
    table = columns.table
    number, offsets = next(columns.candidates("sensor_number"), None), columns.candidates("offsets")
    offset = next((each for each in offsets if _are_offsets(columns, each, readings)), None)
    labels = {key: each for key, each in (("offsets", offset), ("sensor_number", number)) if each}
    sensors = [*zip(*(each.cells for each in labels.values()), strict=True)]
    if len(set(sensors)) < 2:
        return None
    keys = [each for key in _OF_A_DROP for each in columns.candidates(key) if each is not offset]
    drops: dict[tuple[object, ...], dict[tuple[str, ...], int]] = defaultdict(dict)
    seen, cells = Counter[object](), dict[Column, str]()
    for row, sensor in enumerate(sensors):
        cells |= {each: each.cells[row] for each in keys if each.cells[row]}
        seen[*cells.values(), sensor] += 1
        drops[*cells.values(), seen[*cells.values(), sensor]][sensor] = row
    if len(drops) == len(sensors):
        return None
    for key, column in labels.items():
        columns.use(column, key, column.unit)
    # By the sensors' numbers if they have any, and else as they first come.
    order = [*dict.fromkeys(sensors)]
    order.sort(key=lambda each: (len(each[-1]), each[-1]) if number else ())
    for rows in (rows for rows in drops.values() if 2 * len(rows) <= len(order)):
        said = "has a row for each sensor, but this one joins no whole drop"
        raise table.error(f"{said}; is it a second sensor at one offset?", min(rows.values()))
    columns.ledger.table = _folded(table, [sorted(rows.values()) for rows in drops.values()])
    found = []
    for index, sensor in enumerate(order, 1):
        own = [readings.cells[rows[sensor]] if sensor in rows else "" for rows in drops.values()]
        at = f"{sensor[0]} {offset.unit}" if offset else ""
        found.append(replace(readings, name=f"d {index}", cells=own, offset=at))
    return found


def _are_offsets(columns: Columns, column: Column, readings: Column) -> bool:
    """A basin falls away from 0. A light plate's distances along or across the road do not, or are in m."""
    pairs = zip(*map(columns.table.optional_numbers, (column, readings)), strict=True)
    peaks = {abs(at): abs(peak) for at, peak in pairs if at is not None and peak}
    falls = 0 in peaks and peaks[max(peaks)] < peaks[0] * (1 if column.unit in ("mm", "cm", "in") else 0.6)
    return falls or bool(columns.named("offsets") or re.search("sensor|geophone|radial", column.name))


def _folded(table: Table, drops: Sequence[list[int]]) -> Table:
    """What any of a drop's rows says is said of the drop."""
    lines = [[table.lines[row] for row in rows] for rows in drops]
    columns = []
    for column in table.columns:
        cells = (dict.fromkeys(filter(None, (column.cells[row] for row in rows))) for rows in drops)
        columns.append(replace(column, cells=["; ".join(each) for each in cells]))
    return replace(
        table,
        columns=tuple(columns),
        lines=tuple(each[0] for each in lines),
        overfull=frozenset(each[0] for each in lines if table.overfull.intersection(each)),
        marks={each[0]: table.marks[line] for each in lines for line in each if line in table.marks},
        aside={**table.aside, **{line: "further sensor" for each in lines for line in each[1:]}},
    )
