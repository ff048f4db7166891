"""AASHTO's Pavement Deflection Data Exchange file: sections of `Key = value`."""

import re
from dataclasses import dataclass, field, replace
from math import pi
from statistics import median

from fieldinv._base import units
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.dates import later, parse_date
from fieldinv.io.readers.makers.layout import Layout, doubted, metres, value
from fieldinv.io.readers.makers.stations import StationLines, assemble, cut_off, refuse_cut_row
from fieldinv.io.readers.physics import POSSIBLE
from fieldinv.model.record import Record

_SYMBOLS = {
    "pounds?(force)?": "lbf", "(kilolbf|kips?)(force)?": "kip", "kilograms?(force)?": "kgf", "newtons?": "N",
    "pascals?": "Pa", "milliinch(es)?": "mil", "met(er|re)s?": "m", "inch(es)?": "in", "kilo": "k",
    "mega": "M", "centi(?=m)": "c", "milli": "m", "micro(?=m)": "u", "celsius|centigrade": "C",
    "fahrenheit": "F", r"(per|/)sq(uare)?(\w+)": r"/\g<3>2", "lbf/in2": "psi", "(kip|klbf?)/in2": "ksi",
}  # fmt: skip
"""Applied in this order, these turn a unit in words into its symbol."""
_USUAL_RADIUS = 0.15
_HEAVIEST = 4e6
"""The most that an airfield device puts on its plate, Pa."""


@dataclass
class _Section:
    """Keys are in lower case and without spaces."""

    entries: dict[str, tuple[int, str]] = field(default_factory=dict)
    drops: list[tuple[int, str]] = field(default_factory=list)

    def text(self, *keys: str) -> str:
        text = next((self.entries[key.lower()][1] for key in keys if key.lower() in self.entries), "")
        return "" if text.lower() in ("undefined", "nodata", "null") else text

    def line(self, key: str) -> int | None:
        return self.entries.get(key.lower(), (None, ""))[0]


def recognises(file: InputFile) -> bool:
    head = file.head[:1000].lower()
    return "[pavement deflection data exchange file" in head or "pddxversion" in head


def read(file: InputFile) -> list[Record]:
    header, locations = _sections(file)
    rows = [_cells(header, text) for location in locations for _, text in location.drops]
    if not rows:
        raise file.error("expected [Test Location] sections with DropData; it has none, or is cut off")
    _refuse_cut(file, locations[-1], rows)
    layout = _layout(file, header, rows)
    degrees = _stated_unit(header.text("TemperatureUnits"), "temperature")
    clock = parse_date(header.text("StartDate"), "month first")
    stations = [_station(header, location, layout, degrees) for location in locations]
    for station, location in zip(stations, locations, strict=True):
        day = parse_date(location.text("TestDate"), "month first") or clock
        station.taken_at = clock = later(day, location.text("TestTime"))
    unit = _stated_unit(header.text("TestLocationUnits"), "length")
    return assemble(file, stations, unit, counted=value(header.text("NumberOfTestLocations")))


def _sections(file: InputFile) -> tuple[_Section, list[_Section]]:
    header = section = _Section()
    locations = []
    for line, text in enumerate(file.lines, 1):
        written, equals, entry = text.partition("=")
        key = "".join(written.lower().split())
        if key.startswith("[") and not equals:
            section = _Section() if key.startswith("[testlocation") else header
            if section is not header:
                locations.append(section)
        elif re.fullmatch(r"dropdata_?\d*", key):
            section.drops.append((line, entry.strip()))
        elif equals:
            section.entries[key] = line, entry.strip()
        elif key and line == len(file.lines):
            raise cut_off(file, line)
    return header, locations


def _cells(header: _Section, text: str) -> list[str]:
    delimiter = header.text("DelimiterSymbol")
    if len(delimiter) != 1:
        delimiter = "," if "," in text and header.text("DecimalSymbol") != "," else ""
    cells = [cell.strip() for cell in text.split(delimiter or None)]
    return cells[:-1] if cells and not cells[-1] else cells


def _refuse_cut(file: InputFile, last: _Section, rows: list[list[str]]) -> None:
    if len(last.drops) < (value(last.text("NumberOfDrops")) or 0):
        raise cut_off(file, len(file.lines))
    if last.drops and len(rows) > 1:
        refuse_cut_row(file, last.drops[-1][0], rows[-1], rows[-2])


def _stated_unit(written: str, *dimensions: units.Dimension) -> str:
    """The first of the units in an entry, spelt as `units` knows it; empty when it is not known."""
    unit = re.sub(r"^degrees?|[\s_-]", "", re.split("[,;]", written.lower())[0])
    for pattern, symbol in _SYMBOLS.items():
        unit = re.sub(pattern, symbol, unit)
    return unit if units.dimension_of(unit) in dimensions else ""


def _unit(file: InputFile, header: _Section, key: str, setting: str, *dimensions: units.Dimension) -> str:
    planned = getattr(file.plan.file, setting) or ""
    if unit := _stated_unit(header.text(key), *dimensions) or _stated_unit(planned, *dimensions):
        return unit
    said = f"{key}: expected a unit of {' or '.join(dimensions)}, got {header.text(key)[:40]!r}"
    raise file.error(f"{said}; set {setting} under [file] in the plan", header.line(key))


def _layout(file: InputFile, header: _Section, rows: list[list[str]]) -> Layout:
    counted = value(header.text("NumberOfDeflectionSensors"))
    layout = Layout(
        int(counted) if counted and counted >= 1 else max(2, *map(len, rows)) - 1,
        _unit(file, header, "LoadUnits", "load_unit", "force", "pressure"),
        _unit(file, header, "DeflectionUnits", "motion_unit", "length"),
    )
    loads = [peak for cells in rows if cells and (peak := value(cells[0]))]
    return _with_true_load_unit(file, header, _with_geometry(file, header, layout), median(loads or [0.0]))


def _with_geometry(file: InputFile, header: _Section, layout: Layout) -> Layout:
    unit = _stated_unit(header.text("SensorLocationUnits", "SensorsLocationUnits"), "length")
    along, across = (
        [metres(cell, unit) for cell in _cells(header, header.text(key))]
        for key in ("DeflectionSensorXAxisDistances", "DeflectionSensorYAxisDistances")
    )
    if len(along) == layout.sensors + 1 and along[0] == 0 and 0 in along[1:]:
        along, across = along[1:], across[1:]
        if file.plan.geometry.offsets is None:
            file.doubt(
                "offsets",
                f"the file gives {len(along) + 1} offsets for {len(along)} sensors; the first, 0, is taken "
                "for the load cell's. To confirm that, set offsets under [geometry] in the plan",
            )
    unit = _stated_unit(header.text("LoadPlateRadiusUnits"), "length")
    radius = metres(header.text("LoadPlateRadius").partition("//")[0], unit)
    return layout.placed(file, radius, along, across)


def _with_true_load_unit(file: InputFile, header: _Section, layout: Layout, typical: float) -> Layout:
    """Some exporters write kPa under the name of kN. Only the plan may put that right."""
    if layout.load_unit.lower() != "kn":
        return layout
    radius = file.plan.geometry.plate_radius or layout.radius or _USUAL_RADIUS
    area = pi * radius**2
    credible = typical * 1e3 <= min(POSSIBLE["force"][1], _HEAVIEST * area)
    planned = file.plan.file.load_unit or ""
    if units.dimension_of(planned) == "pressure":
        if credible:
            file.doubt("reading", f"the loads are read as {planned}, by the plan, though kN are credible")
        return replace(layout, load_unit=planned)
    if credible:
        return layout
    message = (
        f"the loads are said to be in kN, but no FWD gives {typical:.4g} kN. They look like pressures: "
        f"{typical:.4g} kPa is {units.text(typical * 1e3 * area, 'load')} on a plate of "
        f'{units.text(radius, "thickness")} radius. If so, set load_unit = "kPa" under [file] in the plan'
    )
    raise file.error(". Also, ".join([message, *map(str, file.findings)]), header.line("LoadUnits"))


def _position(header: _Section, location: _Section) -> tuple[float | None, float | None]:
    """Latitude and longitude. BAKFAA's dialect, known by two of its keys, has the longitude first."""
    first, second = [*map(value, _cells(header, location.text("GPSLocation"))), None, None][:2]
    is_bakfaa = header.line("SensorsLocationUnits") and header.line("NumberOfTestLocations")
    latitude, longitude = (second, first) if is_bakfaa else (first, second)
    return (longitude, latitude) if abs(latitude or 0) > 90 else (latitude, longitude)


def _station(header: _Section, location: _Section, layout: Layout, degrees: str) -> StationLines:
    station = StationLines(chainage=value([*_cells(header, location.text("TestLocation")), ""][0]))
    station.lane, station.position = location.text("TestLane"), location.text("TestType")
    station.remark(location.text("TestComment"))
    station.locate(*_position(header, location))
    uses = _cells(header, header.text("TemperatureSensorUse").lower())
    readings = _cells(header, location.text("TestTemperatures"))
    for use, reading in zip(uses, readings if degrees else [], strict=False):
        probe = "air" if "air" in use else "surface" if "surf" in use else "asphalt"
        station.measure(degrees, **{probe: reading})
    station.drops = [layout.drop(line, _cells(header, text)) for line, text in location.drops]
    promised = value(location.text("NumberOfDrops"))
    if promised is not None and promised != len(station.drops):
        doubt = f"the station should have {promised:g} drops, but the file holds {len(station.drops)}"
        station.drops = [doubted(drop, "reading", doubt) for drop in station.drops]
    return station
