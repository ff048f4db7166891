"""A table with a row for each sensor, folded into one with a row for each drop."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from fieldinv.io.readers.grid.table import Column, Table
from fieldinv.io.readers.tables.columns import Columns
from fieldinv.io.readers.tables.loads import load_column

_OF_A_DROP = ("station", "chainage", "road", "lane", "direction", "wheel_path", "drop", "date")


def folded_sensors(columns: Columns, readings: Column) -> list[Column] | None:
    """Fold the ledger's table, and give a column for each sensor; None if all the readings are of one."""
    table = columns.table
    labels = {
        key: each for key in ("offsets", "sensor_number") if (each := next(columns.candidates(key), None))
    }
    sensors = [*zip(*(each.cells for each in labels.values()), strict=True)]
    if len(set(sensors)) < 2:
        return None
    for key, column in labels.items():
        columns.use(column, key, column.unit)
    keys = [*(each for key in _OF_A_DROP for each in columns.candidates(key)), load_column(columns)]
    drops: dict[tuple[object, ...], dict[tuple[str, ...], int]] = defaultdict(dict)
    seen, cells = Counter[object](), dict[Column, str]()
    for row, sensor in enumerate(sensors):
        cells |= {each: each.cells[row] for each in keys if each and each.cells[row]}
        seen[*cells.values(), sensor] += 1
        drops[*cells.values(), seen[*cells.values(), sensor]][sensor] = row
    # By the sensors' numbers if they have any, and else as they first come.
    order = [*dict.fromkeys(sensors)]
    order.sort(key=lambda each: (len(each[-1]), each[-1]) if "sensor_number" in labels else ())
    for rows in (rows for rows in drops.values() if 2 * len(rows) <= len(order)):
        why = "is it a second sensor at one offset, or does the load differ among a drop's rows?"
        raise table.error(
            f"has a row for each sensor, but this one joins no whole drop; {why}", min(rows.values())
        )
    columns.ledger.table = _folded(table, [sorted(rows.values()) for rows in drops.values()])
    found = []
    for number, sensor in enumerate(order, 1):
        own = [readings.cells[rows[sensor]] if sensor in rows else "" for rows in drops.values()]
        offset = f"{table.plain(sensor[0])} {labels['offsets'].unit}" if "offsets" in labels else ""
        found.append(replace(readings, name=f"d {number}", cells=own, offset=offset))
    return found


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
