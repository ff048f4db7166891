"""KUAB .fwd: a line's first letter says what it holds, and the J lines name the D lines' columns."""

import re
from dataclasses import dataclass, field, replace
from datetime import datetime

from fieldinv import units
from fieldinv.formats.dates import later, parse_dates
from fieldinv.formats.file import InputFile
from fieldinv.formats.geometry import metres, placed
from fieldinv.formats.headings import repaired
from fieldinv.formats.survey import Layout, Station, assemble, refuse_cut_end, refuse_cut_row, value
from fieldinv.record import Record

_SENSOR = re.compile(r"d-?\d+")
_ANGLE = re.compile(r"(-?)(\d{1,3})(\d\d[.,]\d{3,})([NSEW]?)", re.IGNORECASE)
_FIRST_SENSOR = 3
"""After the distance, the impact's number and the load."""
_LARGEST_KILONEWTONS = 400


@dataclass
class Header:
    entries: dict[str, str] = field(default_factory=dict)
    """By their labels in lower case."""
    names: list[str] = field(default_factory=list)
    words: list[str] = field(default_factory=list)
    """Of all the J lines, among which are the units."""

    def unit(self, *dimensions: units.Dimension) -> str | None:
        return next((word for word in self.words if units.dimension_of(word) in dimensions), None)

    def lengths(self, label: str) -> list[float | None]:
        numbers, _, unit = self.entries.get(label, "").partition("(")
        unit = unit.partition(")")[0].strip()
        known = units.dimension_of(unit) == "length"
        return [metres(value(cell), unit) if known else None for cell in re.findall(r"-?[\d.,]+", numbers)]


def recognises(file: InputFile) -> bool:
    return bool(re.search(r"^IKUAB\s+FWD\s+FILE", file.head[:2000], re.IGNORECASE | re.MULTILINE))


def read(file: InputFile) -> list[Record]:
    header = header_of(file)
    rows = [(line, text[1:].split()) for line, text in enumerate(file.lines, 1) if _is_drop(text)]
    if not rows:
        raise file.error("expected D lines of drops; it has none, or is cut off")
    layout, first = layout_of(file, header, rows[0][1]), _first_sensor(header, rows[0][1])
    clock, doubts = _started(header)
    stations: list[Station] = []
    lane, above = header.entries.get("lane", ""), list[str]()
    for line, text in enumerate(file.lines, 1):
        if _is_drop(text):
            cells = text[1:].split()
            refuse_cut_row(file, line, cells, above)
            if not stations or _begins_station(cells, above):
                stations.append(_station(header, cells, first + layout.sensors, lane))
            clock = later(clock, next((cell for cell in cells if ":" in cell), ""))
            drop = layout.drop(
                line,
                cells[first - 1 : first + layout.sensors],
                _shifted(cells, rows[0][1], first + layout.sensors),
            )
            stations[-1].drops.append(replace(drop, taken_at=clock))
            above = cells
        elif text.startswith("C") and stations:
            stations[-1].remark(text[1:].strip(" :"))
        elif text.startswith("B") and _entry(text)[0] == "lane":
            lane = _entry(text)[1]
    refuse_cut_end(file, stations)
    lengths = [
        word for word in header.words if word.lower() in ("m", "km", "ft", "feet", "mi", "mile", "miles")
    ]
    return assemble(file, stations, lengths[0] if lengths else None, doubts)


def header_of(file: InputFile) -> Header:
    header = Header()
    for text in file.lines:
        if text.startswith(("H", "I", "B")):
            header.entries.setdefault(*_entry(text))
        elif text.startswith("J"):
            words = [word.strip("()[]") for word in repaired(text[1:]).split()]
            header.names = header.names or " ".join(words).lower().replace("e mod", "emod").split()
            header.words += words
    return header


def layout_of(file: InputFile, header: Header, row: list[str]) -> Layout:
    """`row` is a drop, which shows the unit of load in a file without J lines."""
    offsets = header.lengths("sensor distance")
    sensors = sum(bool(_SENSOR.fullmatch(name)) for name in header.names) or len(offsets)
    if not sensors:
        raise file.error("expected the sensors in a line 'ISensor Distance' or in the J lines")
    planned = file.plan.file
    load = header.unit("force", "pressure") or (
        planned.load_unit if units.dimension_of(planned.load_unit or "") else None
    )
    small = [
        word
        for word in header.words
        if units.dimension_of(word) == "length" and units.factor(word, "length") < 0.002
    ]
    deflection = (
        small[0]
        if small
        else planned.motion_unit
        if units.dimension_of(planned.motion_unit or "") == "length"
        else None
    )
    doubts = []
    if not (load and deflection):
        metric = "m)" in header.entries.get("sensor distance", "")
        if not metric or not (load or (value([*row, "", "", ""][2]) or 1e9) < _LARGEST_KILONEWTONS):
            raise file.error(
                "gives no units in its J lines; set load_unit and motion_unit under [file] in the plan"
            )
        load, deflection = load or "kN", deflection or "µm"
        doubts.append(
            f"the file gives no units, and {load} and {deflection} are assumed; "
            "set load_unit and motion_unit under [file] in the plan"
        )
    radius = [*header.lengths("plate radius"), None][0]
    return placed(Layout(sensors, load, deflection, doubts=tuple(doubts)), file, radius, offsets[:sensors])


def _entry(text: str) -> tuple[str, str]:
    label, _, entry = text[1:].partition(":")
    return " ".join(label.lower().split()), entry.strip()


def _is_drop(text: str) -> bool:
    return text[:1] == "D" and not text[1:2].isalpha()


def _first_sensor(header: Header, row: list[str]) -> int:
    found = next((index for index, name in enumerate(header.names) if _SENSOR.fullmatch(name)), 0)
    return found if found > 1 and len(header.names) == len(row) else _FIRST_SENSOR


def _shifted(cells: list[str], model: list[str], end: int) -> str:
    """A lost value would move the temperatures into the deflections. Lost GPS takes two or more columns."""
    return f"expected {len(model)} values, got {len(cells)}" * (len(cells) == len(model) - 1 >= end)


def _started(header: Header) -> tuple[datetime | None, list[str]]:
    try:
        return parse_dates([header.entries.get("date created", "")])[0], []
    except ValueError:
        written = header.entries["date created"][:40]
        return None, [
            f"the date {written!r} does not show which is the day and which the month, so times are not kept"
        ]


def _begins_station(cells: list[str], above: list[str]) -> bool:
    """The trailer has moved, or its sequence has begun again."""
    impact, before = (value(row[1]) if len(row) > 1 else None for row in (cells, above))
    return cells[:1] != above[:1] or (impact is not None and before is not None and impact < before)


def _station(header: Header, cells: list[str], end: int, lane: str) -> Station:
    station = Station(chainage=value(cells[0]) if cells else None)
    station.site = replace(station.site, lane=lane)
    if degrees := header.unit("temperature"):
        named = dict(zip(header.names, cells, strict=False)) if len(header.names) == len(cells) else {}
        air, surface, *_ = [*cells[end:], "", ""]
        station.measure(degrees, air=named.get("air", air), surface=named.get("pave", surface))
    angles = [
        (int(match[2]) + (value(match[3]) or 0) / 60)
        * (-1 if match[1] or match[4].upper() in ("S", "W") else 1)
        for cell in re.sub(r" (?=[NSEW]\b)", "", " ".join(cells[end:])).split()
        if (match := _ANGLE.fullmatch(cell))
    ]
    if len(angles) == 2:
        station.locate(*angles)
    return station
