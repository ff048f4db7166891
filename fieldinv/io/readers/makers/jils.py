"""JILS: peaks in a .DAT file, and histories in the .THY file beside it. US units throughout."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import islice

import numpy as np

from fieldinv._base import units
from fieldinv._base.errors import FormatError
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid.dates import later, parse_date
from fieldinv.io.readers.makers.layout import Layout, metres, value
from fieldinv.io.readers.makers.stations import StationLines, assemble, cut_off, history, refuse_cut_row
from fieldinv.model.record import Basin, Record, Traces

_MODEL = re.compile(r"M\d\b", re.IGNORECASE)
_STATION = re.compile(r"Station:\s*(\S+)\s+Lane:\s*(\S*)\s+Milepost:\s*(\S+)", re.IGNORECASE)
_LEADING = 4
"""A row starts with the station, the lane, the milepost and the type of test."""


def recognises(file: InputFile) -> bool:
    head = file.head.lower()
    marked = _MODEL.match(head) or head.startswith("date-time:")
    return bool(marked) and ("date-time:" in head or "sensors:" in head)


def read(file: InputFile) -> list[Record]:
    """Either file of a pair gives the same records, so importing both stores each drop once."""
    if "number_of_samples" in file.head.lower() or _STATION.search(file.head):
        stations = _histories(file)
        with suppress(FormatError, OSError):
            _join_peaks(stations, _peaks(beside) if (beside := _beside(file, ".DAT")) else [])
    else:
        stations = _peaks(file)
        try:
            if beside := _beside(file, ".THY"):
                stations = list(_with_histories(stations, _histories(beside)))
        except (FormatError, OSError) as error:
            file.doubt("reading", f"only the peaks are read, and not the histories beside them: {error}")
    return assemble(file, stations, "ft")


def _beside(file: InputFile, suffix: str) -> InputFile | None:
    """The other file of the pair, which has the same name and the same start."""
    companion = file.beside(file.path.stem, suffix)
    return companion if companion and _started(companion) == _started(file) else None


def _field(file: InputFile, label: str) -> str:
    match = re.search(rf"^[ \t]*{label}:(.*)", file.head, re.IGNORECASE | re.MULTILINE)
    return match[1].strip() if match else ""


def _started(file: InputFile) -> datetime | None:
    return parse_date(_field(file, "Date-Time"), "month first")


def _layout(file: InputFile, sensors: int) -> Layout:
    """Only some versions give the geometry, in inches after the model: "M5, P6, A0, B8"."""
    layout = Layout(sensors, "kip", "mil")
    first = file.head.partition("\n")[0]
    sizes = [metres(size, "in") for size in re.findall(r",\s*[A-Za-z]\s*([-+]?[\d.]+)", first)]
    return layout.placed(file, sizes[0], sizes[1:]) if _MODEL.match(first) and sizes else layout


def _peaks(file: InputFile) -> list[StationLines]:
    rows = [(line, text.strip(), text.split()) for line, text in file.filled_lines()]
    widths = [len(cells) for _, _, cells in rows if len(cells) > _LEADING + 2 and _is_drop(cells)]
    if not widths:
        raise file.error("expected rows of station, lane, milepost, test, load, deflections and temperature")
    width = max(set(widths), key=widths.count)
    listed = len(_field(file, "Sensors").replace(",", " ").split())
    layout = _layout(file, width - _LEADING - 2)
    if listed and listed != layout.sensors:
        if len(widths) == 1 and file.lines[-1].strip():
            raise cut_off(file, len(file.lines))
        doubt = f"the header lists {listed} sensors, but the rows hold {layout.sensors} and a temperature"
        file.doubt("reading", doubt)
    stations: list[StationLines] = []
    above: list[str] = []
    clock, closed = _started(file), True
    for line, text, cells in rows:
        if _is_drop(cells) or (cells[0].isdigit() and line == len(file.lines)):
            refuse_cut_row(file, line, cells, above)
            if closed or (cells[0] != stations[-1].name and len(cells) == width and cells[0].isdigit()):
                name, lane, milepost, *_ = [*cells, "", ""]
                stations.append(StationLines(name, value(milepost), lane, taken_at=clock))
                stations[-1].measure("F", surface=cells[-1] if len(cells) == width else None)
            problem = "" if len(cells) == width else f"expected {width} values, got {len(cells)}"
            stations[-1].drops.append(layout.drop(line, cells[_LEADING:][: 1 + layout.sensors], problem))
            above, closed = cells, False
        elif text.lower().startswith("date-time:"):
            clock = parse_date(text[10:], "month first")
        elif stations:
            closed |= _trailer(stations[-1], text)
            clock = stations[-1].taken_at
    return stations


def _is_drop(cells: list[str]) -> bool:
    """Even a damaged row is mostly numbers, unlike a comment that starts with one."""
    numbers = sum(value(cell) is not None for cell in cells[:40])
    return numbers > max(2, len(cells[:40]) / 2) and not cells[0].endswith(":")


def _trailer(station: StationLines, text: str) -> bool:
    """Take in one of the lines that follow a station's drops; False for any other line."""
    if text.lower().startswith("note:"):
        station.remark(text[5:])
    elif text.lower().startswith("gps"):
        station.locate_by(text)
    elif text.lower().startswith("drop sequence"):
        station.taken_at = later(station.taken_at, text)
        air = text.rpartition(":")[2] if "temp" in text.lower() else None
        station.measure("C" if "(c)" in text.lower() else "F", air=air)
    else:
        return False
    return True


def _histories(file: InputFile) -> list[StationLines]:
    stations: list[StationLines] = []
    target, end = None, 0
    for line, text in (lines := file.filled_lines()):
        lower = text.strip().lower()
        if line <= end:
            continue
        if match := _STATION.search(text[:200]):
            stations.append(StationLines(match[1], value(match[3]), match[2], taken_at=_started(file)))
        elif lower.startswith("drop #"):
            target = value(lower.rpartition(":")[2])
        elif stations and "number_of_samples" in lower:
            traces, end = _traces(file, line, lower.rpartition(":")[2].strip())
            load = units.to_si(target, "lbf", "force") if target and 0 < target < 1e5 else None
            stations[-1].drops.append(Record(traces, target_load=load))
        elif stations and not lower.startswith(("time", "note", "gps", "drop")) and ":" not in lower:
            raise file.error(f"expected a station or a drop, got {text[:40]!r}", line)
    if lines[-1][0] > end and lines[-1][1].strip().lower()[:4] not in ("note", "gps:"):
        raise cut_off(file, lines[-1][0])
    return stations


def _traces(file: InputFile, line: int, count: str) -> tuple[Traces, int]:
    """The history below a line, and the last line of it."""
    if not count.isdecimal() or len(count) > 12:
        raise file.error(f"expected a number of samples, got {count[:40]!r}", line)
    file.limit_traces(1, int(count))
    below = ((at + 1, file.lines[at].split()) for at in range(line, len(file.lines)))
    if len(rows := list(islice((row for row in below if row[1]), int(count)))) < int(count):
        raise cut_off(file, len(file.lines))
    return history(file, rows, Layout(len(rows[0][1]) - 2 if rows else 0, "kip", "mil")), rows[-1][0]


def _with_histories(peaks: list[StationLines], histories: list[StationLines]) -> Iterator[StationLines]:
    """A station keeps its peaks unless every one of its drops has its history, so that no drop is lost."""
    _join_peaks(histories, peaks)
    by_place = {(station.name, station.chainage): station for station in histories}
    for station in peaks:
        found = by_place.pop((station.name, station.chainage), station)
        stated = [each.data.stated for each in found.drops if isinstance(each.data, Traces)]
        yield found if stated == [each.data for each in station.drops] else station


def _join_peaks(stations: list[StationLines], peaks: list[StationLines]) -> None:
    """Positions, times, notes and stated peaks are only in the .DAT file."""
    by_place = {(station.name, station.chainage): station for station in peaks}
    for station in stations:
        if other := by_place.get((station.name, station.chainage)):
            station.lane, station.site, station.taken_at = other.lane, other.site, other.taken_at
            if len(other.drops) == len(station.drops):
                station.drops = [*map(_with_peaks, station.drops, other.drops)]


def _with_peaks(record: Record, peaks: Record) -> Record:
    traces, basin = record.data, peaks.data
    if not (isinstance(traces, Traces) and isinstance(basin, Basin)) or peaks.faults:
        return record
    load = np.abs(traces.samples[0] * traces.channels[0].scale).max()
    if len(basin.deflections) != len(traces.channels) - 1 or not 0.9 < (basin.load or 0) / load < 1.1:
        return record
    offsets = [None, *(basin.offsets or [None] * len(basin.deflections))]
    channels = tuple(replace(channel, offset=x) for channel, x in zip(traces.channels, offsets, strict=True))
    traces = replace(traces, channels=channels, stated=basin)
    return replace(record, data=traces, plate_radius=peaks.plate_radius)
