"""Carl Bro, Grontmij and Sweco PRIMAX: tab-separated blocks, $1 the file, $2 a station, $3 its drops."""

import re
from math import pi

from fieldinv._base import units
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.dates import later, parse_date
from fieldinv.io.readers.makers.layout import Layout, doubted, metres, unit_among, value
from fieldinv.io.readers.makers.stations import StationLines, assemble, cut_off, refuse_cut_row
from fieldinv.model.record import Basin, Record

_LABEL = re.compile(r"([^\[.:\t]*)(?:\[([^\]]*)\])?[.: ]*(.*)")
"""The label, its unit and the entry in "Chainage [m]......  20"."""
_SENSOR = re.compile(r"d\(?\d+\)?")


def recognises(file: InputFile) -> bool:
    return "road system" in file.head[:1500].lower() and "$1" in file.head


def read(file: InputFile) -> list[Record]:
    header: dict[str, tuple[str, str]] = {}
    stations: list[StationLines] = []
    names: list[str] = []
    above: list[str] = []
    clock, promised, unit = None, 0.0, ""
    for line, text in enumerate(file.lines, 1):
        cells = text.split()
        label, stated, entry = (each.strip() for each in _LABEL.findall(text.strip()[:2000])[0])
        label, stated = label.lower(), stated.lower()
        if not label.strip("_"):
            continue
        if cells[0] == "$2":
            stations.append(StationLines())
            names = []
        elif not stations:
            header[label] = stated, entry
            if label == "date":
                clock = parse_date(entry, "month first" if stated.startswith("m") else "day first")
        elif label == "chainage":
            stations[-1].chainage, unit = value(entry), stated
        elif label == "sequence":
            stations[-1].taken_at = stations[-1].taken_at or later(clock, text.lower().partition("time")[2])
            clock = stations[-1].taken_at
            count = re.search(r"drops:?\s*(\d{1,3})", text.lower())
            promised = len(stations[-1].drops) + (int(count[1]) if count else 0)
        elif cells[0].lower() == "drop":
            names = [cell.lower() for cell in cells]
            layout = _layout(file, header, names, line)
        elif names and (cells[0].isdecimal() or len(cells) == len(above)):
            refuse_cut_row(file, line, cells, above)
            # Tabs keep the place of an empty cell.
            aligned = [cell.strip() for cell in text.strip().split("\t")] if "\t" in text.strip() else cells
            _add_drop(stations[-1], line, aligned, names, layout)
            above = cells
        elif cells[0].isdecimal() and cells[3:]:
            raise file.error("expected headings of Drop, D(1), D(2) and so on above this drop", line)
        elif label == "lane":
            stations[-1].lane = entry
        elif label in ("remarks", "pavement description"):
            stations[-1].remark(entry)
        elif label == "position of drop":
            stations[-1].locate_by(entry)
    if stations and 0 < len(stations[-1].drops) < promised:
        raise cut_off(file, len(file.lines))
    return assemble(file, stations, unit_among([unit], "length"))


def _layout(file: InputFile, header: dict[str, tuple[str, str]], names: list[str], line: int) -> Layout:
    sensors = sum(bool(_SENSOR.fullmatch(name)) for name in names)
    load = unit_among(names, "force") or unit_among(names, "pressure")
    if not sensors or not load:
        raise file.error("expected headings of Drop, D(1), D(2) and so on, kPa and kN", line)
    (radius, *_), offsets = (
        [metres(cell, unit) for cell in entry.split()] or [None]
        for unit, entry in (header.get(label, ("", "")) for label in ("load plate radius", "radial offset"))
    )
    layout = Layout(sensors, load, "um" if load in ("kn", "kpa") else "mil")
    return layout.placed(file, radius, offsets[:sensors])


def _add_drop(station: StationLines, line: int, cells: list[str], names: list[str], layout: Layout) -> None:
    row = dict(zip(names, cells, strict=False))
    peaks = [row.get(name, "") for name in [layout.load_unit, *filter(_SENSOR.fullmatch, names)]]
    # "Pulse time" is two words over one column.
    wanted = len(names) - ("pulse" in names and "time" in names)
    problem = f"expected {wanted} values, got {len(cells)}" if len(cells) < wanted - 1 else ""
    drop = layout.drop(line, peaks, problem)
    pressure = value(row.get("kpa"))
    if pressure and not drop.faults and isinstance(drop.data, Basin) and drop.data.load and layout.radius:
        implied = pressure * 1e3 * pi * layout.radius**2
        if abs(implied / drop.data.load - 1) > 0.05:
            implied_text, stated = (units.text(each, "load") for each in (implied, drop.data.load))
            said = f"{pressure:g} kPa on the stated plate is {implied_text}, not the row's {stated}"
            drop = doubted(drop, "plate", f"{said}, which is used; check plate_radius under [geometry]")
    if not station.drops:
        degrees = "C" if layout.deflection_unit == "um" else "F"
        station.measure(degrees, air=row.get("air"), surface=row.get("sur."), asphalt=row.get("man."))
    station.drops.append(drop)
