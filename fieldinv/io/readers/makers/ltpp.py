"""LTPP's table MON_DEFL_DROP_DATA. Its DROP_LOAD is a pressure, and its geometry is in other tables."""

from collections import defaultdict
from collections.abc import Iterator
from unicodedata import normalize

from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.dates import at, parse_date
from fieldinv.io.readers.grid.table import Table
from fieldinv.io.readers.ledger import Role
from fieldinv.io.readers.makers.layout import Layout, metres, value
from fieldinv.io.readers.makers.stations import StationLines, assemble
from fieldinv.model.record import Record

_Row = dict[str, str]
_Place = tuple[str, ...]
_SETUP = "configuration no"
_POSITIONS = {"mid-slab": ("J1", "C1"), "corner": ("J2",), "joint": ("J4", "J5", "C4", "C5")}
"""By LANE_NO, on jointed and on continuously reinforced concrete."""


def recognises(file: InputFile) -> bool:
    return file.table_with("drop load", "peak defl 1") is not None


def read(file: InputFile) -> list[Record]:
    table = file.table_with("drop load", "peak defl 1")
    assert table is not None
    rows = list(_rows(table))
    sensors: dict[_Place, int] = defaultdict(int)
    for row in rows:
        # A seven-sensor device leaves the last columns empty.
        last = max((number for number in range(1, 19) if row.get(f"peak defl {number}")), default=1)
        sensors[_place(row)] = max(sensors[_place(row)], last)
    # MON_DEFL_LOC_INFO, MON_DEFL_DEV_CONFIG and MON_DEFL_DEV_SENSORS, if they are sheets of the workbook.
    visits = {_place(row): row for row in _rows(file.table_with(_SETUP, "point loc"))}
    radii = {row[_SETUP]: row["plate radius"] for row in _rows(file.table_with(_SETUP, "plate radius"))}
    listed = _rows(file.table_with(_SETUP, "sensor no", "center offset"))
    offsets = {(row[_SETUP], row["sensor no"]): metres(row["center offset"], "mm") for row in listed}
    stations: dict[_Place, tuple[StationLines, Layout]] = {}
    file.account.enter(table, "drop", dict.fromkeys(table.columns, Role("as in LTPP")))
    for line, row in zip(table.lines, rows, strict=True):
        place = _place(row)
        if place not in stations:
            layout = _layout(table, sensors[place])
            if (setup := visits.get(place, {}).get(_SETUP)) is not None:
                along = [offsets.get((setup, str(n))) for n in range(1, layout.sensors + 1)]
                layout = layout.placed(file, metres(radii.get(setup), "mm"), along)
            stations[place] = _station(visits.get(place, {}) | row), layout
        station, layout = stations[place]
        cells = [row["drop load"], *(row.get(f"peak defl {n}", "") for n in range(1, layout.sensors + 1))]
        problem = "has more values than headings" if line in table.overfull else ""
        station.drops.append(layout.drop(line, cells, problem, table.decimal))
    return assemble(file, [station for station, _ in stations.values()], "m")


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
    load, deflection = filter(None, map(table.find, ("drop load", "peak defl 1")))
    table.unit(load, ["force", "pressure"], "kPa")
    table.unit(deflection, ["length"], "um")
    return Layout(sensors, load.unit or "kPa", deflection.unit or "um")


def _place(row: _Row) -> _Place:
    """A spreadsheet drops the leading zeros of a section's id and of a time."""
    padded = [normalize("NFKC", row.get(name, "")).zfill(4) for name in ("shrp id", "test time")]
    chainage = value(row.get("point loc"))
    others = (row.get(name, "") for name in ("test date", "lane no", "defl unit id"))
    return (row.get("state code", ""), *padded, "" if chainage is None else f"{chainage:g}", *others)


def _station(row: _Row) -> StationLines:
    state, section, time, chainage, date, lane, _ = _place(row)
    name = " ".join(filter(None, [f"{state}-{section}" if state else "", lane, chainage]))
    taken_at = at(parse_date(date, "month first"), row.get("test time", "") and time)
    station = StationLines(name, value(chainage), lane, taken_at=taken_at)
    station.position = next((kind for kind, lanes in _POSITIONS.items() if lane.upper() in lanes), "")
    station.measure("C", air=row.get("air temp test"), surface=row.get("pvmt surf temp"))
    return station
