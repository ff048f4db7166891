"""Dynatest's fixed-column files: R80, R32 and F20. Numbers can touch, so lines are sliced, never split."""

import re

from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.dates import later, parse_date
from fieldinv.io.readers.makers.layout import Layout, metres, value
from fieldinv.io.readers.makers.stations import StationLines, assemble, cut_off
from fieldinv.model.record import Record

STATION_UNITS = {"2": "m", "3": "km", "5": "ft", "6": "yd", "7": "mi", "9": "ft"}
"""By their codes, which F25 shares. Code 9 is miles.feet."""

_HEADER_LINES = 36
_FLAGS_LINE = 22
_RIGHT_ALIGNED = re.compile(r" *-?(\d+\.?\d*|\.\d+)")
_TEMPERATURES = ("asphalt", "surface", "air")
_FIELDS = ("station", "lane", *_TEMPERATURES, "time", "latitude", "longitude")
_R80 = ((1, 8), (9, 4), (13, 5), (20, 3), (23, 3), (28, 4), (8, 11), (19, 12))
_F20 = ((1, 8), (10, 4), (14, 5), (21, 3), (24, 3), (29, 4), (9, 11), (20, 12))
"""Where each field is in an S or a G line, as (start, width)."""


def recognises(file: InputFile) -> bool:
    return bool(re.match(r"R80|R32|S 1|\S{0,2}120(SI|US)", file.head)) and file.head.count("\n") > 2


def written_chainage(text: str, code: str) -> float | None:
    """In the unit that `STATION_UNITS` gives for the code."""
    number = value(text)
    return number if number is None or code != "9" else int(number) * 5280 + round(number % 1 * 1e4)


def read(file: InputFile) -> list[Record]:
    first = file.filled_lines()[0][0]
    lines = [(number, text.rstrip()) for number, text in enumerate(file.lines[first - 1 :], first)]
    if len(lines) <= _HEADER_LINES:
        raise file.error(f"expected {_HEADER_LINES} lines of header and then drops; it is cut off")
    header = [text for _, text in lines[:_HEADER_LINES]]
    is_r80 = header[0].startswith("R")
    # The metric half of an R80 line is always metric, whatever the operator was shown.
    flags = header[_FLAGS_LINE - 1].ljust(12)
    is_us = [not is_r80 and flag == "1" for flag in flags]
    layout = _layout(file, header, is_r80, is_us)
    dated = re.search(r"(19|20)\d{6}", header[0][3:])
    clock = parse_date(dated[0], "day first") if dated else None
    stations: list[StationLines] = []
    position = ""
    for number, text in lines[_HEADER_LINES:]:
        if text.startswith("G"):
            position = text
        elif text.startswith(("S", "I")):
            said, fix, position = _fields(text, is_r80), _fields(position, is_r80), ""
            clock = later(clock, said["time"].replace(" ", "0"))
            chainage = written_chainage(said["station"], flags[5])
            station = StationLines(chainage=chainage, lane=said["lane"], taken_at=clock)
            station.locate(value(fix["latitude"]), value(fix["longitude"]))
            station.measure("F" if is_us[1] else "C", **{key: said[key] for key in _TEMPERATURES})
            stations.append(station)
        elif text.startswith("'") and stations:
            stations[-1].remark(text[1:])
        elif text.startswith("EOF"):
            break
        elif stations and text[:1] in " -.0123456789" and text:
            stations[-1].drops.append(_drop(number, text, layout, is_r80))
    faults = [drop.faults for station in stations for drop in station.drops]
    if sum(map(bool, faults)) > len(faults) / 2:
        cause = next(filter(None, faults))[0].removesuffix("; correct the row")
        raise file.error(
            f"is a malformed Dynatest {'R80' if is_r80 else 'F20'} file: its numbers do not keep "
            f"to their columns and cannot be told apart ({cause}); export the survey again as F25 or PDDX"
        )
    if position and file.lines[-1].strip() == position:
        raise cut_off(file, len(file.lines))
    return assemble(file, stations, STATION_UNITS.get(flags[5]))


def _fields(text: str, is_r80: bool) -> dict[str, str]:
    places = zip(_FIELDS, _R80 if is_r80 else _F20, strict=True)
    return {name: text[start : start + width].strip() for name, (start, width) in places}


def _numbers(text: str, is_r80: bool) -> list[str]:
    """The plate's number, then those of 7 sensors in an R80 file or of 9 in an F20."""
    width, count = (4, 8) if is_r80 else (6, 10)
    return [text[start : start + width].ljust(width) for start in range(0, width * count, width)]


def _layout(file: InputFile, header: list[str], is_r80: bool, is_us: list[bool]) -> Layout:
    radius, *cells = _numbers(header[2], is_r80)
    offsets, stated = [metres(cell, "in" if is_us[11] else "mm") for cell in cells], header[1][:1]
    sensors = int(stated) if stated in list("123456789") else sum(offset is not None for offset in offsets)
    sensors = min(sensors, len(cells)) or len(cells)
    layout = Layout(sensors, "psi" if is_us[9] else "kPa", "mil" if is_us[0] else "um")
    return layout.placed(file, metres(radius, "in" if is_us[10] else "mm"), offsets[:sensors])


def _drop(line: int, text: str, layout: Layout, is_r80: bool) -> Record:
    cells = _numbers(text, is_r80)[: 1 + layout.sensors]
    # The metric numbers of an R80 file are whole, so a point among them shows that they have run together.
    aligned = all(map(_RIGHT_ALIGNED.fullmatch, cells)) and not (is_r80 and "." in "".join(cells))
    problem = f"expected {len(cells)} numbers of {len(cells[0])} columns each, got {text[:40]!r}"
    return layout.drop(line, cells, "" if aligned else problem)
