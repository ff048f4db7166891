"""KUAB. In a .fwd, a line's first letter says what it holds, and the J lines name the D lines' columns.

An .HST has one drop's histories, below lines of `Label : value`. Its geometry is in the .fwd beside it.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import PureWindowsPath

from fieldinv._base import units
from fieldinv._base.errors import FormatError
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.dates import at, later, parse_dates
from fieldinv.io.readers.grid.headings import repaired
from fieldinv.io.readers.makers.layout import Layout, metres, unit_among, value
from fieldinv.io.readers.makers.stations import StationLines, assemble, history, refuse_cut_row
from fieldinv.model.record import Record

_SENSOR = re.compile(r"d-?\d+")
_ANGLE = re.compile(r"(-?)(\d{1,3})(\d\d[.,]\d{3,})([NSEW]?)", re.IGNORECASE)
_FRONT, _BEHIND = ("front", "f", "ahead", "forward", "fram"), ("behind", "b", "back", "rear", "bak")
_DATA = "<DATA>"
_FIRST_SENSOR = 3
"""After the distance, the impact's number and the load."""


@dataclass
class _Header:
    entries: dict[str, str] = field(default_factory=dict)
    """By their labels in lower case."""
    names: list[str] = field(default_factory=list)
    words: list[str] = field(default_factory=list)
    """Of all the J lines, among which are the units."""

    def lengths(self, label: str) -> list[float | None]:
        numbers, _, unit = self.entries.get(label, "").partition("(")
        return [metres(cell, unit.partition(")")[0].strip()) for cell in re.findall(r"-?[\d.,]+", numbers)]


def recognises(file: InputFile) -> bool:
    return _is_a_survey(file) or (_DATA in file.head.upper() and not file.head.upper().startswith("<?XML"))


def _is_a_survey(file: InputFile) -> bool:
    return bool(re.search(r"^IKUAB\s+FWD\s+FILE", file.head[:2000], re.IGNORECASE | re.MULTILINE))


def read(file: InputFile) -> list[Record]:
    if not _is_a_survey(file):
        return _history(file)
    header = _header(file)
    rows = [(line, text[1:].split()) for line, text in enumerate(file.lines, 1) if _is_drop(text)]
    if not rows:
        raise file.error("expected D lines of drops; it has none, or is cut off")
    model = sorted((cells for _, cells in rows), key=len)[len(rows) // 2]
    layout = _layout(file, header)
    first = next((index for index, name in enumerate(header.names) if _SENSOR.fullmatch(name)), 0)
    first = first if first > 1 and len(header.names) == len(model) else _FIRST_SENSOR
    end = first + layout.sensors
    clock = _day(file, header.entries.get("date created", ""))
    stations: list[StationLines] = []
    entries, above = dict[str, str](), list[str]()
    for line, text in enumerate(file.lines, 1):
        if _is_drop(text):
            cells = text[1:].split()
            refuse_cut_row(file, line, cells, above)
            if not stations or _begins_station(cells, above):
                stations.append(_station(header, cells, end, entries))
            clock = later(clock, next((cell for cell in cells if ":" in cell), ""))
            # A lost value would move a temperature into the deflections. Lost GPS takes two or more columns.
            lacks_one = len(cells) == len(model) - 1 >= end
            problem = f"expected {len(model)} values, got {len(cells)}" if lacks_one else ""
            drop = layout.drop(line, cells[first - 1 : end], problem)
            stations[-1].drops.append(replace(drop, taken_at=clock))
            above = cells
        elif text.startswith("C") and stations:
            stations[-1].remark(text[1:].strip(" :"))
        elif text.startswith(("H", "I", "B")):
            entries.update([_labelled(text[1:])])
    lengths = ("m", "km", "ft", "feet", "mi", "mile", "miles")
    unit = next((word for word in header.words if word.lower() in lengths), None)
    return assemble(file, stations, unit)


def _header(file: InputFile) -> _Header:
    header = _Header()
    for text in file.lines:
        if text.startswith(("H", "I", "B")):
            header.entries.setdefault(*_labelled(text[1:]))
        elif text.startswith("J"):
            words = [word.strip("()[]") for word in repaired(text[1:]).split()]
            header.names = header.names or " ".join(words).lower().replace("e mod", "emod").split()
            header.words += words
    return header


def _layout(file: InputFile, header: _Header) -> Layout:
    offsets = header.lengths("sensor distance")
    sensors = sum(bool(_SENSOR.fullmatch(name)) for name in header.names) or len(offsets)
    if not sensors:
        raise file.error("expected the sensors in a line 'ISensor Distance' or in the J lines")
    layout = Layout(sensors, *_units(header.words, file))
    offsets = _signed(offsets[:sensors], header.entries.get("sensor position", "").lower().split())
    return layout.placed(file, [*header.lengths("plate radius"), None][0], offsets)


def _signed(distances: list[float | None], positions: list[str]) -> list[float | None]:
    """The side with most sensors is positive. One at a position that is not understood has no offset."""
    if not positions or any((each or 0) < 0 for each in distances):
        return distances
    pairs = list(zip(distances, positions, strict=False))
    words = [word for distance, word in pairs if distance]
    signs = {word: (word in _BEHIND) - (word in _FRONT) for word in words}
    line = max(words, key=lambda word: (words.count(word), signs[word]), default="")
    signs = {word: 1 if word == line else sign * signs[line] for word, sign in signs.items()}
    return [each and (each * signs[word] or None) for each, word in pairs]


def _units(words: list[str], file: InputFile) -> tuple[str, str]:
    """The units of load and of deflection, from some words or else from the plan."""
    small = [word for word in words if unit_among([word], "length") and units.factor(word, "length") < 0.002]
    load = unit_among([*words, file.plan.file.load_unit], "force", "pressure")
    deflection = unit_among([*small, file.plan.file.motion_unit], "length")
    if not (load and deflection):
        raise file.error("does not give its units; set load_unit and motion_unit under [file] in the plan")
    return load, deflection


def _labelled(text: str) -> tuple[str, str]:
    label, _, entry = text.partition(":")
    return " ".join(label.lower().split()), entry.strip()


def _is_drop(text: str) -> bool:
    return text[:1] == "D" and not text[1:2].isalpha()


def _day(file: InputFile, written: str) -> datetime | None:
    try:
        return parse_dates([written], file.plan.file.date_order)[0]
    except ValueError as error:
        file.doubt("reading", f"times are not kept: {error}")
        return None


def _begins_station(cells: list[str], above: list[str]) -> bool:
    """The trailer has moved, or its sequence has begun again."""
    impact, before = (value(row[1]) if len(row) > 1 else None for row in (cells, above))
    return cells[:1] != above[:1] or (impact is not None and before is not None and impact < before)


def _station(header: _Header, cells: list[str], end: int, entries: dict[str, str]) -> StationLines:
    station = StationLines(chainage=value(cells[0]) if cells else None, lane=entries.get("lane", ""))
    station.position = next(filter(None, map(entries.get, ("test type", "test position", "position"))), "")
    if degrees := unit_among(header.words, "temperature"):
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


def _history(file: InputFile) -> list[Record]:
    """The units are in the headings, beside the peaks, in the survey's file or in the plan."""
    start = next(number for number, text in enumerate(file.lines, 1) if _DATA in text.upper())
    labels = dict(_labelled(repaired(text)) for text in file.lines[: start - 1])
    below = [(line, text.split()) for line, text in file.filled_lines() if line > start]
    first = next((index for index, (_, cells) in enumerate(below) if value(cells[0]) is not None), len(below))
    rows = [(line, cells) for line, cells in below[first:] if not cells[0].startswith("<")]
    texts = [repaired(cell) for _, cells in below[:first] for cell in cells]
    texts += [f"{label} {entry}" for label, entry in labels.items() if re.search("peak|max", label)]
    layout, known = Layout(len(rows[0][1]) - 2 if rows else 0, "", ""), list[str]()
    with suppress(FormatError, OSError, ValueError):
        survey = file.beside(PureWindowsPath(labels.get("filename", "")).stem, ".fwd")
        own = _layout(survey, _header(survey)) if survey and _is_a_survey(survey) else None
        if own and own.sensors == layout.sensors:
            layout, known = own, [own.load_unit, own.deflection_unit]
    load, motion = _units([*re.findall(r"[^\W\d]+", " ".join(texts)), *known], file)
    traces = history(file, rows, replace(layout, load_unit=load, deflection_unit=motion))
    name, *unit = labels.get("station", "").split()[:2] or ["1"]
    station = StationLines(name if value(name) is None else "", value(name))
    station.drops = [Record(traces, plate_radius=layout.radius)]
    station.taken_at = at(_day(file, labels.get("date", "")), labels.get("time", ""))
    (record,) = assemble(file, [station], unit_among(unit, "length"))
    impact = value(labels.get("impact number"))
    return [replace(record, drop=int(impact) if impact and 1 <= impact < 1000 else 1)]
