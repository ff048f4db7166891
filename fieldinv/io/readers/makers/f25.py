"""Dynatest F25: comma-separated lines, each led by a code. Makers differ, so only the codes are trusted."""

import re
from collections import defaultdict

from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.dates import parse_date
from fieldinv.io.readers.makers.dynatest import STATION_UNITS, written_chainage
from fieldinv.io.readers.makers.layout import Layout, metres, value
from fieldinv.io.readers.makers.stations import StationLines, assemble, cut_off, refuse_cut_row
from fieldinv.model.record import Record

_CELL = re.compile(r'\s*(?:"([^"]*)"\s*(?=,|$)|([^,]*))(?:,|$)')
_LAST_DROP = 999
_REMARKS = range(7651, 7659)
# The fields of line 5010.
_TEMPERATURE, _DEFLECTION, _RADIUS, _OFFSETS, _STATION, _PRESSURE = 1, 5, 6, 7, 8, 11


class _Line:
    def __init__(self, number: int, text: str) -> None:
        self.number = number
        found = _CELL.findall(text.strip()[:4000])
        self.cells = [(quoted or plain).strip('" \t') for quoted, plain in found]
        while self.cells and not self.cells[-1]:
            self.cells.pop()
        self.code = int(self[0]) if self[0].isdecimal() and len(self[0]) < 9 else None

    def __getitem__(self, field: int) -> str:
        return self.cells[field] if field < len(self.cells) else ""


_Header = dict[int | None, _Line]
"""By their codes. A line that is absent reads as blank."""


def recognises(file: InputFile) -> bool:
    return bool(re.match(r'"?5001"?\s*,', file.head))


def read(file: InputFile) -> list[Record]:
    lines = [_Line(number, text) for number, text in file.filled_lines()]
    header: _Header = defaultdict(lambda: _Line(0, ""))
    stations: list[StationLines] = []
    layout, position = None, None
    above: list[str] = []
    for line in lines:
        if line.code in (5001, 5002, 5010, 5020, 5021, 5029):
            header[line.code], layout = line, None
        elif line.code == 5280:
            position = line
        elif line.code == 5301:
            stations.append(_station(line, header))
            if position:
                stations[-1].locate(value(position[3]), value(position[4]))
            position = None
        elif stations and (
            len(line.cells) == len(above) > 2 if line.code is None else line.code <= _LAST_DROP
        ):
            layout = layout or _layout(file, header)
            refuse_cut_row(file, line.number, line.cells, above)
            stations[-1].drops.append(_drop(line, layout, header[5020]))
            above = line.cells
        elif stations and line.code == 5303:
            degrees = _unit(header, _TEMPERATURE, "C", "F")
            stations[-1].measure(degrees, asphalt=line[2], surface=line[3], air=line[4])
        elif stations and line.code in (5302, *_REMARKS):
            stations[-1].remark(", ".join(line.cells[9 if line.code == 5302 else 1 :]))
    if position and position.number == len(file.lines):
        raise cut_off(file, position.number)
    return assemble(file, stations, STATION_UNITS.get(header[5010][_STATION]), counted=value(header[5029][1]))


def _unit(header: _Header, field: int, metric: str, us: str) -> str:
    stated = {"0": metric, "1": us}.get(header[5010][field])
    return stated or (us if "US" in header[5002][1].upper() else metric)


def _layout(file: InputFile, header: _Header) -> Layout:
    if not header[5020].code or not (header[5010].code or header[5002].code):
        raise file.error("expected the units (line 5010) and the offsets (line 5020) before any drop")
    along, across = header[5020], header[5021]
    used, unit = _used(along), _unit(header, _OFFSETS, "mm", "in")
    if not used:
        raise file.error("expected the plate's radius and the sensors' offsets", along.number)
    load, deflection = _unit(header, _PRESSURE, "kPa", "psi"), _unit(header, _DEFLECTION, "um", "mil")
    if (load == "psi") != (deflection == "mil"):
        file.doubt("unit", f"line 5010 mixes {load} with {deflection}; check them both")
    radius, diameter = (metres(line[1], _unit(header, _RADIUS, "mm", "in")) for line in (along, across))
    offsets, sideways = ([metres(line[field], unit) for field in used] for line in (along, across))
    return Layout(len(used), load, deflection).placed(file, radius, offsets, sideways, diameter)


def _used(offsets: _Line) -> list[int]:
    """The fields of the sensors that are fitted; the others hold N0."""
    return [field for field in range(2, len(offsets.cells)) if value(offsets[field]) is not None]


def _drop(line: _Line, layout: Layout, offsets: _Line) -> Record:
    used = _used(offsets)
    # Some programs keep a place for the sensors that are not fitted, and some add a pulse time.
    fields = used if len(line.cells) > used[-1] else range(2, len(line.cells))
    surplus = [cell for cell in line.cells[used[-1] + 1 :] if value(cell)]
    count = layout.sensors + len(surplus)
    problem = f"expected {layout.sensors} deflections, got {count}" if len(surplus) > 1 else ""
    cells = [line[1], *(line[field] for field in fields)]
    return layout.drop(line.number, cells if len(line.cells) > used[-1] else cells[: 1 + len(used)], problem)


def _station(line: _Line, header: _Header) -> StationLines:
    taken_at = parse_date(f"{line[9]}-{line[10]}-{line[11]} {line[12]}:{line[13]:0>2}", "day first")
    chainage = written_chainage(line[5], header[5010][_STATION])
    return StationLines(chainage=chainage, lane=line[8], taken_at=taken_at)
