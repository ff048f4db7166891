"""Dynatest's .mdb: the tables Sessions, Stations, Drops and Histories. Its units are not known."""

from collections import defaultdict
from math import pi, sqrt
from statistics import median
from typing import Any

from fieldinv._base import units
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid import limits
from fieldinv.io.readers.grid.dates import parse_date
from fieldinv.io.readers.grid.headings import in_unit
from fieldinv.io.readers.makers.access import Database, Row, is_database
from fieldinv.io.readers.makers.layout import Layout, doubted, metres, value, with_history
from fieldinv.io.readers.makers.stations import StationLines, assemble
from fieldinv.model.finding import listed
from fieldinv.model.record import LOADS, Record

_PROBES = {f"{probe}{end}": probe for probe in ("air", "surface", "asphalt") for end in ("", "temperature")}
_OF_A_STATION = ("station", "lane", "time", "latitude", "longitude", "slabid", "comment", *_PROBES)
_POSITIONS = ("testposition", "testtype", "position")
_PLATE_RADII = (0.1, 0.26)
_US_LENGTHS, _LONGEST_IN_INCHES = (units.INCH, units.INCH / 1000), 200

recognises = is_database


def read(file: InputFile) -> list[Record]:
    database = Database(file)
    if not {"stations", "drops"} <= database.tables.keys():
        raise file.error(
            "is an Access database without the tables Stations and Drops, which a Dynatest writes; "
            "export it as F25 or PDDX, or save its drops as CSV"
        )
    places = database.rows("stations", "stationid")
    drops = database.rows("drops", "stationid", "dropid")
    sensors = _sensors(file, drops)
    common, load, radius = _layout(file, drops, len(sensors))
    sessions = database.rows("sessions") if "sessions" in database.tables else []
    placings = {row.get("sessionid"): _placed(file, common, row, radius) for row in sessions}
    usual = next(iter(placings.values())) if len(set(placings.values())) == 1 else common
    layouts = {row["stationid"]: placings.get(row.get("sessionid"), usual) for row in places}
    stations = {row["stationid"]: _station(file, row) for row in places}
    histories = _histories(file, database)
    for row in sorted(drops, key=lambda row: value(row["dropid"]) or 0):
        layout = layouts.get(row["stationid"], usual)
        peaks = [_text(row.get(name)) for name in (load, *sensors)]
        record = layout.drop(f"drop {row['dropid']}", peaks)
        if samples := histories.pop((row["stationid"], row["dropid"]), None):
            record = _with_history(record, samples, layout, [load, *sensors])
        unlisted = StationLines(f"id {row['stationid']}")
        stations.setdefault(row["stationid"], unlisted).drops.append(record)
    if histories:
        file.account.left_out.append(f"Histories left out, since Drops lacks their drops: {len(histories)}")
    said = f"{load.title()} is the load, in {common.load_unit}, and {', '.join(sensors).upper()} the sensors"
    file.account.used.append(f"Drops: {said}, {in_unit(common.deflection_unit)}, as the plan says")
    known = {"sessionid", "stationid", "dropid", "force", "stress", *sensors, *_OF_A_STATION, *_POSITIONS}
    for table, rows in (("Stations", places), ("Drops", drops)):
        if rest := {name for row in rows for name in row if row[name]} - known:
            file.account.left_out.append(f"{table}: columns left out: {listed(sorted(rest), 40)}")
    if others := database.tables.keys() - {"sessions", "stations", "drops", "histories"}:
        file.account.left_out.append(f"Tables left out: {listed(sorted(others), 40)}")
    if not file.plan.file.temperature_unit and any(row.get(name) for row in places for name in _PROBES):
        remedy = "set temperature_unit under [file] in the plan"
        file.doubt("reading", f"temperatures of no known unit are not kept; {remedy}")
    return assemble(file, list(stations.values()), None)


def _text(cell: object, digits: int = 7) -> str:
    """Access holds most readings in single precision, where 40.1 comes back as 40.09999847."""
    return f"{cell:.{digits}g}" if isinstance(cell, float) else "" if cell is None else str(cell)


def _sensors(file: InputFile, drops: list[Row]) -> list[str]:
    """D1 to the last that is in use; the spare ones hold zero or nothing."""
    numbers = [number for number in range(1, 100) if drops and f"d{number}" in drops[0]]
    used = [number for number in numbers if any(row[f"d{number}"] for row in drops)]
    if not used:
        raise file.error("holds no deflections in the columns D1, D2... of its table Drops")
    offsets = file.plan.geometry.offsets
    planned = min(len(offsets), len(numbers)) if isinstance(offsets, tuple) else 0
    return [f"d{number}" for number in range(1, max(*used, planned) + 1)]


def _layout(file: InputFile, drops: list[Row], sensors: int) -> tuple[Layout, str, float | None]:
    """The plan's units, the load's column, and the plate's radius that force and stress imply."""
    load_unit, motion_unit = file.plan.file.load_unit or "", file.plan.file.motion_unit or ""
    force, stress, centre = (
        median([number for row in drops if (number := value(row.get(name)))] or [0.0])
        for name in ("force", "stress", "d1")
    )
    if units.dimension_of(load_unit) not in LOADS or units.dimension_of(motion_unit) != "length":
        raise file.error(
            "is a Dynatest database, whose units cannot be read from it. A typical drop has "
            f"Force {force:.4g}, Stress {stress:.4g} and D1 {centre:.4g}. Set load_unit and motion_unit "
            'under [file] in the plan, as in "kN" and "um", or "lbf" and "mil"'
        )
    layout = Layout(sensors, load_unit, motion_unit)
    is_force = layout.load_measures == "force"
    is_us = load_unit.lower().startswith(("lb", "kip", "psi"))
    if is_us != (units.factor(motion_unit, "length") in _US_LENGTHS):
        file.doubt("unit", f"the plan mixes {load_unit} with {motion_unit}; check them both")
    radius = None
    if is_force and force > 0 < stress:
        pressure = units.to_si(stress, "psi" if is_us else "kPa", "pressure")
        area = units.to_si(force, load_unit, "force") / pressure
        radius, planned = sqrt(area / pi), file.plan.geometry.plate_radius
        least, most = (0.95 * planned, 1.05 * planned) if planned else _PLATE_RADII
        if not least <= radius <= most:
            said = f"with Force in {load_unit}, Force and Stress imply a plate radius of"
            remedy = "check load_unit and plate_radius in the plan"
            file.doubt("load", f"{said} {units.text(radius, 'thickness')}; {remedy}")
    return layout, "force" if is_force else "stress", radius and round(radius, 3)


def _placed(file: InputFile, layout: Layout, session: Row, radius: float | None) -> Layout:
    """X1, X2... are in mm, or in inches beside deflections in mils. Y1, Y2... are across the trailer."""
    along, across = ([value(session.get(f"{axis}{n + 1}")) for n in range(layout.sensors)] for axis in "xy")
    if not any(along):
        return layout
    is_us = units.factor(layout.deflection_unit, "length") in _US_LENGTHS
    unit = "in" if is_us and max(abs(x or 0) for x in along) <= _LONGEST_IN_INCHES else "mm"
    along, across = ([metres(each, unit) for each in axis] for axis in (along, across))
    return layout.placed(file, metres(session.get("radius"), unit) or radius, along, across)


def _station(file: InputFile, row: Row) -> StationLines:
    chainage = value(written := _text(row.get("station"), digits=9))
    station = StationLines("" if chainage is not None else written or f"id {row['stationid']}", chainage)
    station.lane = _text(row.get("lane"))
    station.position = _text(next(filter(None, map(row.get, _POSITIONS)), None))
    station.taken_at = parse_date(_text(row.get("time")), "day first")
    station.locate(value(row.get("latitude")), value(row.get("longitude")))
    station.remark(f"slab {_text(row['slabid'])}" if row.get("slabid") else "")
    station.remark(_text(row.get("comment")))
    if unit := file.plan.file.temperature_unit:
        station.measure(unit, **{probe: _text(row[name]) for name, probe in _PROBES.items() if name in row})
    return station


def _histories(file: InputFile, database: Database) -> dict[tuple[object, object], list[Row]]:
    found, count = defaultdict(list), database.count("histories") if "histories" in database.tables else 0
    if count > limits.ACCESS_ROWS:
        said = "Histories are left out, and only the peaks read"
        file.account.left_out.append(f"{said}: they have over {limits.ACCESS_ROWS} rows")
    elif count:
        for row in database.rows("histories", "stationid", "dropid", "time"):
            found[row["stationid"], row["dropid"]].append(row)
    return found


def _with_history(record: Record, rows: list[Row], layout: Layout, names: list[str]) -> Record:
    """Histories hold a force even where the peaks are read as stress, and its unit is then unknown."""
    cells: list[list[Any]] = [[row.get(name) for name in ("time", *names)] for row in rows]
    try:
        if not all(isinstance(cell, int | float) and abs(cell) < 1e30 for row in cells for cell in row):
            raise ValueError(f"expected numbers in its columns Time, {names[0].title()}, D1...")
        traces = layout.history(sorted(cells, key=lambda row: row[0]), lambda said, _: ValueError(said))
    except ValueError as error:
        return doubted(record, "reading", f"only the peaks are kept, not the history: {error}")
    return with_history(record, traces)
