"""LTPP's table MON_DEFL_DROP_DATA. Its DROP_LOAD is a pressure, and its geometry is in other tables."""

from collections import defaultdict
from collections.abc import Iterator

from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.dates import at, parse_date
from fieldinv.io.readers.grid.table import Table
from fieldinv.io.readers.ledger import Role
from fieldinv.io.readers.makers.layout import Layout, StationLines, assemble, metres, placed, value
from fieldinv.model.record import Record

_Row = dict[str, str]
_Place = tuple[str, ...]


def recognises(file: InputFile) -> bool:
    return _table(file, "drop load", "peak defl 1") is not None


def read(file: InputFile) -> list[Record]:
    table = _table(file, "drop load", "peak defl 1")
    assert table is not None
    rows = list(_rows(table))
    sensors: dict[_Place, int] = defaultdict(int)
    for row in rows:
        # A seven-sensor device leaves the last columns empty.
        last = max((number for number in range(1, 19) if row.get(f"peak defl {number}")), default=1)
        sensors[_place(row)] = max(sensors[_place(row)], last)
    geometry = _Geometry(file)
    stations: dict[_Place, tuple[StationLines, Layout]] = {}
    file.account.enter(table, "drop", dict.fromkeys(table.columns, Role("as in LTPP")))
    for line, row in zip(table.lines, rows, strict=True):
        place = _place(row)
        if place not in stations:
            station = _station(geometry.visits.get(place, {}) | row)
            stations[place] = station, geometry.layout(place, _layout(table, sensors[place]))
        station, layout = stations[place]
        cells = [row["drop load"], *(row.get(f"peak defl {n}", "") for n in range(1, layout.sensors + 1))]
        problem = "has more values than headings" if line in table.overfull else ""
        station.drops.append(layout.drop(line, cells, problem, table.decimal))
    return assemble(file, [station for station, _ in stations.values()], "m")


def _table(file: InputFile, *names: str) -> Table | None:
    return next((table for table in file.tables if all(map(table.find, names))), None)


def _rows(table: Table | None) -> Iterator[_Row]:
    if table is not None:
        names = [column.name for column in table.columns]
        for cells in zip(*(column.cells for column in table.columns), strict=True):
            yield {
                name: cell if name.startswith(("peak defl", "drop load")) else table.plain(cell)
                for name, cell in zip(names, cells, strict=True)
            }


def _layout(table: Table, sensors: int) -> Layout:
    """kPa and microns, unless someone has converted the table and said so in the headings."""
    load, deflection = table.find("drop load"), table.find("peak defl 1")
    assert load is not None
    assert deflection is not None
    table.unit(load, ["force", "pressure"], None if load.unit else "kPa")
    table.unit(deflection, ["length"], None if deflection.unit else "um")
    return Layout(sensors, load.unit or "kPa", deflection.unit or "um")


def _place(row: _Row) -> _Place:
    """A spreadsheet drops the leading zeros of a section's id and of a time."""
    padded = [row.get(name, "").zfill(4) for name in ("shrp id", "test time")]
    chainage = value(row.get("point loc"))
    others = (row.get(name, "") for name in ("test date", "lane no", "defl unit id"))
    return (row.get("state code", ""), *padded, "" if chainage is None else f"{chainage:g}", *others)


def _station(row: _Row) -> StationLines:
    state, section, time, chainage, date, lane, _ = _place(row)
    name = " ".join(filter(None, [f"{state}-{section}" if state else "", lane, chainage]))
    taken_at = at(parse_date(date, "month first"), row.get("test time", "") and time)
    station = StationLines(name, value(chainage), lane, taken_at=taken_at)
    station.measure("C", air=row.get("air temp test"), surface=row.get("pvmt surf temp"))
    return station


class _Geometry:
    """From MON_DEFL_LOC_INFO, MON_DEFL_DEV_SENSORS and MON_DEFL_DEV_CONFIG, as sheets of one workbook."""

    def __init__(self, file: InputFile) -> None:
        self._file = file
        self.visits = {_place(row): row for row in _rows(_table(file, "configuration no", "point loc"))}
        self._radii = {
            row["configuration no"]: metres(value(row["plate radius"]), "mm")
            for row in _rows(_table(file, "configuration no", "plate radius"))
        }
        self._offsets = {
            (row["configuration no"], row["sensor no"]): metres(value(row["center offset"]), "mm")
            for row in _rows(_table(file, "configuration no", "sensor no", "center offset"))
        }

    def layout(self, place: _Place, layout: Layout) -> Layout:
        configuration = self.visits.get(place, {}).get("configuration no")
        if configuration is None:
            return layout
        offsets = [self._offsets.get((configuration, str(n))) for n in range(1, layout.sensors + 1)]
        return placed(layout, self._file, self._radii.get(configuration), offsets)
