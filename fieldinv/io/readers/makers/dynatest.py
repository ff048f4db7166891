"""Dynatest's fixed-column files: R80, R32 and F20. Numbers can touch, so lines are sliced, never split."""

import re
from dataclasses import dataclass

from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.dates import later, parse_date
from fieldinv.io.readers.makers.layout import Layout, StationLines, assemble, metres, placed, value
from fieldinv.io.readers.makers.truncation import cut_off, refuse_cut_end
from fieldinv.model.record import Record

STATION_UNITS = {"2": "m", "3": "km", "5": "ft", "6": "yd", "7": "mi", "9": "ft"}
"""By their codes, which F25 shares. Code 9 is miles.feet."""

_HEADER_LINES = 36
_FLAGS_LINE = 22
_RIGHT_ALIGNED = re.compile(r" *-?(\d+\.?\d*|\.\d+)")


@dataclass(frozen=True)
class _Columns:
    """Where things are, as (start, width)."""

    width: int
    """Of each number in a drop and in the line of offsets."""
    sensors: int
    station: tuple[int, int]
    lane: tuple[int, int]
    asphalt: tuple[int, int]
    surface: tuple[int, int]
    air: tuple[int, int]
    time: tuple[int, int]
    latitude: tuple[int, int]
    longitude: tuple[int, int]


_R80 = _Columns(4, 7, (1, 8), (9, 4), (13, 5), (20, 3), (23, 3), (28, 4), (8, 11), (19, 12))
_F20 = _Columns(6, 9, (1, 8), (10, 4), (14, 5), (21, 3), (24, 3), (29, 4), (9, 11), (20, 12))


def recognises(file: InputFile) -> bool:
    return bool(re.match(r"R80|R32|S 1|\S{0,2}120(SI|US)", file.head)) and file.head.count("\n") > 2


def written_chainage(text: str, code: str) -> float | None:
    """In the unit that `STATION_UNITS` gives for the code."""
    number = value(text)
    return number if number is None or code != "9" else int(number) * 5280 + round(number % 1 * 1e4)


def read(file: InputFile) -> list[Record]:
    lines = [(number, text.rstrip()) for number, text in enumerate(file.lines, 1)]
    lines = lines[next(index for index, (_, text) in enumerate(lines) if text) :]
    if len(lines) <= _HEADER_LINES:
        raise file.error(f"expected {_HEADER_LINES} lines of header and then drops; it is cut off")
    header = [text for _, text in lines[:_HEADER_LINES]]
    columns = _R80 if header[0].startswith("R") else _F20
    # The metric half of an R80 line is always metric, whatever the operator was shown.
    flags = header[_FLAGS_LINE - 1].ljust(12)
    unit_flags = flags if columns is _F20 else "0" * 12
    layout = _layout(file, header, columns, unit_flags)
    dated = re.search(r"(19|20)\d{6}", header[0][3:])
    clock = parse_date(dated[0], "day first") if dated else None
    stations: list[StationLines] = []
    position = ""
    for number, text in lines[_HEADER_LINES:]:
        if text.startswith("G"):
            position = text
        elif text.startswith(("S", "I")):
            stations.append(_station(text, position, columns, flags[5], "F" if unit_flags[1] == "1" else "C"))
            stations[-1].taken_at = clock = later(clock, _cut(text, columns.time).replace(" ", "0"))
            position = ""
        elif text.startswith("'") and stations:
            stations[-1].remark(text[1:])
        elif text.startswith("EOF"):
            break
        elif stations and text[:1] in " -.0123456789" and text:
            stations[-1].drops.append(_drop(number, text, layout, columns))
    _refuse_malformed(file, stations, columns)
    refuse_cut_end(file, stations)
    if position and file.lines[-1].strip() == position:
        raise cut_off(file, len(file.lines))
    return assemble(file, stations, STATION_UNITS.get(flags[5]))


def _cut(text: str, place: tuple[int, int]) -> str:
    return text[place[0] : place[0] + place[1]].strip()


def _numbers(text: str, width: int, count: int) -> list[str]:
    return [text[start : start + width] for start in range(0, width * count, width)]


def _layout(file: InputFile, header: list[str], columns: _Columns, flags: str) -> Layout:
    radius, *offsets = map(value, _numbers(header[2], columns.width, 1 + columns.sensors))
    stated = header[1][:1]
    sensors = int(stated) if stated in list("123456789") else sum(offset is not None for offset in offsets)
    sensors = min(sensors, columns.sensors) or columns.sensors
    layout = Layout(sensors, "psi" if flags[9] == "1" else "kPa", "mil" if flags[0] == "1" else "um")
    radius = metres(radius, "in" if flags[10] == "1" else "mm")
    offsets = [metres(x, "in" if flags[11] == "1" else "mm") for x in offsets[:sensors]]
    return placed(layout, file, radius, offsets)


def _station(text: str, position: str, columns: _Columns, code: str, degrees: str) -> StationLines:
    chainage = written_chainage(_cut(text, columns.station), code)
    station = StationLines(chainage=chainage, lane=_cut(text, columns.lane))
    station.locate(value(_cut(position, columns.latitude)), value(_cut(position, columns.longitude)))
    asphalt, surface, air = (_cut(text, place) for place in (columns.asphalt, columns.surface, columns.air))
    station.measure(degrees, air=air, surface=surface, asphalt=asphalt)
    return station


def _drop(line: int, text: str, layout: Layout, columns: _Columns) -> Record:
    cells = _numbers(text, columns.width, 1 + layout.sensors)
    aligned = all(len(cell) == columns.width and _RIGHT_ALIGNED.fullmatch(cell) for cell in cells)
    # The metric numbers of an R80 file are whole, so a point among them shows that they have run together.
    aligned &= columns is _F20 or "." not in "".join(cells)
    problem = f"expected {len(cells)} numbers of {columns.width} columns each, got {text[:40]!r}"
    return layout.drop(line, cells, "" if aligned else problem)


def _refuse_malformed(file: InputFile, stations: list[StationLines], columns: _Columns) -> None:
    faults = [drop.faults for station in stations for drop in station.drops]
    if sum(map(bool, faults)) > len(faults) / 2:
        first = next(filter(None, faults))[0].removesuffix("; correct the row")
        raise file.error(
            f"is a malformed Dynatest {'R80' if columns is _R80 else 'F20'} file: its numbers do not keep "
            f"to their columns and cannot be told apart ({first}); export the survey again as F25 or PDDX"
        )
