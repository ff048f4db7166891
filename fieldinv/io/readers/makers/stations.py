"""A maker's stations as their lines are read, and the signs that a file was cut off among them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from math import inf, log
from statistics import median
from typing import Any

import numpy as np

from fieldinv._base import units
from fieldinv._base.errors import FormatError
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid import limits, numerals
from fieldinv.io.readers.grid.headings import plain_words
from fieldinv.io.readers.makers.layout import Layout, doubted, value
from fieldinv.io.readers.physics import distance, vetted
from fieldinv.io.readers.vocabulary import drop_kind
from fieldinv.model.record import SIMULATED_MARK, Basin, Record, Site, Traces

_GPS_SCATTER, _WIDEST_SPACING = 4.0, 5000.0
_SET_THE_UNIT = "set station_unit under [file] in the plan"


@dataclass
class StationLines:
    """One stop of the trailer, filled in as its lines are read."""

    name: str = ""
    """Empty in a format that knows stations only by their chainage."""
    chainage: float | None = None
    """As written, in the file's unit."""
    lane: str = ""
    site: Site = field(default_factory=Site)
    """Its position, temperatures and note."""
    taken_at: datetime | None = None
    drops: list[Record] = field(default_factory=list)
    position: str = ""
    """Where on a slab the plate stood, in the file's words. A remark such as "corner break" does not say."""

    def locate(self, latitude: float | None, longitude: float | None) -> None:
        """A receiver with no fix writes zeros."""
        if latitude and longitude and abs(latitude) <= 90 and abs(longitude) <= 180:
            self.site = replace(self.site, latitude=latitude, longitude=longitude)

    def remark(self, text: str) -> None:
        note = "; ".join(filter(None, [self.site.note, " ".join(text.split())]))
        self.site = replace(self.site, note=note[: limits.NOTE_CHARACTERS])

    def locate_by(self, text: str) -> None:
        """From text such as "Latitude = 34 deg58.14 N  Longitude: West 89° 49' 2,6"."""
        parts = re.split("(longitude|latitude|altitude|pdop)", text[:300].lower())
        found = dict(zip(parts[1::2], parts[2::2], strict=True))
        self.locate(_angle(found.get("latitude", "")), _angle(found.get("longitude", "")))

    def measure(self, unit: str, **readings: object) -> None:
        """Keep the `air`, `surface` or `asphalt` temperature. The last is typed in, and zero if it is not."""
        kept: dict[str, Any] = {}
        for name, written in readings.items():
            number = value(written)
            celsius = inf if number is None else units.to_si(number, unit, "temperature")
            # Makers write -99 or 999 for a probe that is not there.
            if -60 < celsius < 99 and (name != "asphalt" or (number and celsius)):
                kept[f"{name}_temperature"] = celsius
        self.site = replace(self.site, **kept)


def assemble(
    file: InputFile, stations: Sequence[StationLines], chainage_unit: str | None, counted: float | None = None
) -> list[Record]:
    """The stations' drops, numbered and placed. A station that is visited again gets a name of its own.

    `counted` is how many stations the header promises.
    """
    if file.head and file.lines[-1].strip() and stations:  # a text that stops in mid-line
        last, drops = len(file.lines), stations[-1].drops
        if not drops or any(fault.startswith(f"line {last}:") for fault in drops[-1].faults):
            raise cut_off(file, last)
    stations = [station for station in stations if station.drops]  # an F25's header has one with none
    if counted and counted > len(stations):
        short = f"the header counts {counted:.0f} stations but the file holds {len(stations)}"
        file.doubt("reading", f"{short}; it may be cut off")
    metres, visits = _chainage_scale(file, stations, chainage_unit), Counter[str]()
    is_simulated = any(station.site.note.partition(";")[0] == SIMULATED_MARK for station in stations)
    records = []
    for index, station in enumerate(stations, 1):
        name = station.name or (str(index) if station.chainage is None else f"{station.chainage + 0:.10g}")
        visits[name] += 1
        chainage = None if station.chainage is None or metres is None else station.chainage * metres
        kind = drop_kind(plain_words(station.position)) if station.position else ""
        records += [
            replace(
                drop,
                station=name if visits[name] == 1 else f"{name} ({visits[name]})",
                drop=number,
                taken_at=drop.taken_at or station.taken_at,
                site=replace(station.site, chainage=chainage, lane=station.lane, drop_kind=kind),
                simulated=is_simulated,
            )
            for number, drop in enumerate(station.drops, 1)
        ]
    if records and all(record.faults for record in records):
        raise file.error(f"has no drop that can be read: {records[0].faults[0]}")
    return vetted(_loaded(file, list(_without_repeats(records))), file)


def _without_repeats(records: list[Record]) -> Iterator[Record]:
    """A device that misses a drop may store the last one's history again, beside the right peaks."""
    firsts: dict[int, Record] = {}
    for record in records:
        if isinstance(traces := record.data, Traces):
            first = firsts.setdefault(hash(traces.samples.tobytes()), record)
            said = f"its history repeats that of drop {first.drop} at station {first.station}"
            if first is not record and (peaks := traces.stated):
                record = doubted(replace(record, data=peaks), "reading", f"{said}, so only its peaks count")
            elif first is not record:
                record = replace(record, faults=(*record.faults, f"{said}; repeat the drop"))
        yield record


def _loaded(file: InputFile, records: list[Record]) -> list[Record]:
    """The plan's load serves a file that has none. It never stands in for one that a drop has lost."""
    basins = [each.data for each in records if isinstance(each.data, Basin)]
    if not basins or len(basins) < len(records) or any(each.load or each.pressure for each in basins):
        return records
    if not file.plan.file.load:
        raise file.error('gives no loads; set load under [file] in the plan, as in load = "40 kN"')
    measures, load = file.plan.file.load
    file.account.used.append("The file has no loads, so each is the plan's")
    given: dict[str, Any] = {"load" if measures == "force" else "pressure": load}
    return [replace(each, data=replace(basin, **given)) for each, basin in zip(records, basins, strict=True)]


def _angle(text: str) -> float | None:
    """Degrees, minutes and seconds, with the hemisphere as a word before or a letter after."""
    match = re.search(r"([\d.,]+)(?:\D{1,5}?([\d.,]+)(?:\D{1,3}?([\d.,]+))?)?", text)
    angle = match and sum((value(part) or 0.0) / 60**power for power, part in enumerate(match.groups()))
    return -angle if angle and re.search(r"west|south|(?<![a-z])[ws](?![a-z])|-\d", text) else angle


def _chainage_scale(file: InputFile, stations: Sequence[StationLines], stated: str | None) -> float | None:
    """The metres in a unit of chainage, held against the GPS positions; None when that is unknown."""
    if file.plan.file.station_unit:
        return units.station_length(file.plan.file.station_unit)
    steps = [
        (abs(there.chainage - here.chainage), distance(here.site, there.site))
        for here, there in pairwise(stations)
        if here.chainage is not None and there.chainage is not None and here.chainage != there.chainage
    ]
    ratios = [apart / step for step, apart in steps if apart > _GPS_SCATTER]
    scale = units.factor(stated, "length") if stated else 0.0
    if len(ratios) >= max(2, len(steps) / 2) and 0 < (measured := median(ratios)) < 1e9:
        scales = {unit: units.factor(unit, "length") for unit in ("m", "km", "ft", "mi")}
        unit = min(scales, key=lambda unit: abs(log(scales[unit] / measured)))
        if not 0.7 * scale < measured < 1.4 * scale and 0.8 < measured / scales[unit] < 1.25:
            said = f"the stations {f'should be in {stated}' if stated else 'have no unit'}, but by the GPS"
            file.doubt("place", f"{said} positions they are in {unit}, which is used; {_SET_THE_UNIT}")
            return scales[unit]
    if not scale and any(each.chainage for each in stations):
        file.doubt("reading", f"the stations have no known unit, so chainages are not kept; {_SET_THE_UNIT}")
    if steps and (spacing := median(step for step, _ in steps)) * scale > _WIDEST_SPACING:
        file.doubt(
            "place", f"the stations are {spacing:.4g} {stated} apart, which is unlikely; {_SET_THE_UNIT}"
        )
    return scale or None


def history(file: InputFile, rows: Sequence[tuple[int, list[str]]], layout: Layout) -> Traces:
    """The traces in some rows of text, each given with its line."""
    if len(rows) < 2 or layout.sensors < 1:
        raise file.error("expected rows of a time, a load and deflections", rows[0][0] if rows else None)
    file.limit_traces(layout.sensors + 1, len(rows))
    refuse_cut_row(file, *rows[-1], rows[-2][1])
    # A row of another length is given NaN, and refused with those that hold no number.
    cells = [own if len(own) == layout.sensors + 2 else ["nan"] * (layout.sensors + 2) for _, own in rows]
    try:
        numbers = np.array(cells, dtype=float)
    except ValueError:
        numbers = np.array([[*map(value, own)] for own in cells], dtype=float)
    for row in np.flatnonzero(~(np.abs(numbers) <= numerals.LARGEST).all(axis=1))[:1]:
        got = " ".join(rows[row][1])[:120]
        raise file.error(f"expected a row of {layout.sensors + 2} numbers, got {got!r}", rows[row][0])
    return layout.history(numbers, lambda message, row: file.error(message, rows[row][0]))


def cut_off(file: InputFile, line: int) -> FormatError:
    return file.error("is cut off inside its last station; copy the file again, or delete that station", line)


def refuse_cut_row(file: InputFile, line: int, cells: Sequence[str], above: Sequence[str]) -> None:
    """Refuse a row that ends the file with too few values, or with too few decimals in its last."""
    if line == len(file.lines) and above and cells:
        usual = min(map(_decimals, [above[-1], *cells[-3:-1]]))
        if len(cells) < len(above) or (_decimals(cells[-1]) < usual and not _trims_zeros(file)):
            raise cut_off(file, line)


def _trims_zeros(file: InputFile) -> bool:
    """Whether the rows like the last write 12.5 for 12.50, so that a short number is no sign of a cut."""
    number = r"-?\d+(?:\.\d+)?" if "." in file.lines[-1] else r"-?\d+(?:,\d+)?"
    *rows, last = (re.findall(number, text[:2000]) for text in file.lines[-500:])
    columns = [*zip(*(row for row in rows if len(row) == len(last)), strict=True)][-3:]
    decimals = [{re.split("[.,]|$", cell, maxsplit=1)[1] for cell in column} for column in columns]
    is_padded = any(digits.endswith("0") for column in decimals for digits in column)
    return not is_padded and any(len(set(map(len, column))) > 1 for column in decimals)


def _decimals(cell: str) -> int:
    return len(cell.replace(",", ".").partition(".")[2])
