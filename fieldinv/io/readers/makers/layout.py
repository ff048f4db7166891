"""What the makers' files have in common: a layout in the header, then stations, each with rows of peaks."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from math import copysign, hypot, inf
from typing import Any, Literal, TypeVar

from fieldinv._base import units
from fieldinv.io.readers.chainage import chainage_scale
from fieldinv.io.readers.file import InputFile
from fieldinv.io.readers.grid import limits, numerals
from fieldinv.io.readers.grid.headings import plain_words
from fieldinv.io.readers.grid.numerals import DecimalMark
from fieldinv.io.readers.physics import LARGEST_RADIUS, SMALLEST_RADIUS, vetted
from fieldinv.io.readers.vocabulary import NO_VALUE, drop_kind
from fieldinv.model.finding import Finding
from fieldinv.model.record import SIMULATED_MARK, Basin, Record, Site, Traces

_SPREAD = (0.3, 10.0)
_NO_LOAD = NO_VALUE | {"nodata", "undefined"}


@dataclass(frozen=True)
class Layout:
    """How to read a row of peaks. Lengths are in metres."""

    sensors: int
    load_unit: str
    """Of force or of pressure."""
    deflection_unit: str
    radius: float | None = None
    offsets: tuple[float, ...] | None = None
    findings: tuple[Finding, ...] = ()

    @property
    def load_measures(self) -> Literal["force", "pressure"]:
        return "force" if units.dimension_of(self.load_unit) == "force" else "pressure"

    def drop(
        self, line: int | str, cells: Sequence[str], problem: str = "", mark: DecimalMark | None = None
    ) -> Record:
        """The record of a load and its deflections; with a fault, and zeros, where they cannot be read.

        Without a table's decimal `mark`, either is taken: makers never group thousands.
        """
        if len(cells) != 1 + self.sensors:
            problem = f"expected a load and {self.sensors} deflections, got {len(cells)} values"
        values = [0.0] * (1 + self.sensors)
        for index, cell in enumerate([] if problem else cells):
            if not index and cell.strip().lower() in _NO_LOAD:
                continue
            try:
                values[index] = numerals.number(cell.replace(",", ".") if mark is None else cell, mark or "")
            except ValueError as error:
                problem = problem or f"{f'sensor {index}' if index else 'load'}: {error}"
        is_force = self.load_measures == "force"
        load = values[0] * units.factor(self.load_unit, self.load_measures) or None
        scale = units.factor(self.deflection_unit, "length")
        deflections = tuple(value * scale for value in values[1:])
        basin = Basin(deflections, load if is_force else None, None if is_force else load, self.offsets)
        place = f"line {line}" if isinstance(line, int) else line
        faults = (f"{place}: {problem}; correct the row",) if problem else ()
        return Record(basin, plate_radius=self.radius, findings=self.findings, faults=faults)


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


_Doubted = TypeVar("_Doubted", Layout, Record)


def doubted(subject: _Doubted, kind: str, message: str) -> _Doubted:
    """A record with one more finding, or a layout whose records will all have it."""
    return replace(subject, findings=(*subject.findings, Finding.of(kind, message)))


def value(written: object) -> float | None:
    """A maker's number, with either decimal mark; None for anything else."""
    return numerals.optional(str(written).replace(",", "."))


def unit_among(words: Iterable[str | None], *dimensions: units.Dimension) -> str | None:
    """The first word that is a unit of one of the dimensions."""
    return next((word for word in words if word and units.dimension_of(word) in dimensions), None)


def assemble(
    file: InputFile,
    stations: Sequence[StationLines],
    chainage_unit: str | None,
    findings: Sequence[Finding] = (),
    counted: float | None = None,
) -> list[Record]:
    """The stations' drops, numbered and placed. A station that is visited again gets a name of its own.

    `counted` is how many stations the header promises.
    """
    if counted and counted > len(stations):
        short = f"the header counts {counted:.0f} stations but the file holds {len(stations)}"
        findings = [*findings, Finding("reading", f"{short}; it may be cut off")]
    metres, doubt = chainage_scale(
        [(station.chainage, station.site) for station in stations], chainage_unit, file.plan.file.station_unit
    )
    visits = Counter[str]()
    is_simulated = any(station.site.note.partition(";")[0] == SIMULATED_MARK for station in stations)
    records = []
    for index, station in enumerate((station for station in stations if station.drops), 1):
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
                findings=(*drop.findings, *findings, *filter(None, [doubt])),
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


def placed(
    layout: Layout,
    file: InputFile,
    radius: float | None,
    offsets: Sequence[float | None],
    *,
    across: Sequence[float | None] = (),
    diameter: float | None = None,
) -> Layout:
    """The layout with its geometry (m). What is not credible is left to the plan, with a doubt.

    `across` holds the sensors' distances from the trailer's axis, and `diameter` a second statement
    of the plate's size.
    """
    file.limit_traces(layout.sensors, 1)
    radius_doubt, offsets_doubt = _radius_doubt(radius, diameter), _offsets_doubt(offsets, layout.sensors)
    sideways = [*across, *[0.0] * len(offsets)]
    radial = [copysign(hypot(x or 0.0, y or 0.0), x or 0.0) for x, y in zip(offsets, sideways, strict=False)]
    if radius_doubt and file.plan.geometry.plate_radius is None:
        layout = doubted(layout, "plate", f"{radius_doubt}; set plate_radius under [geometry] in the plan")
    if offsets_doubt and file.plan.geometry.offsets is None:
        layout = doubted(layout, "offsets", f"{offsets_doubt}; set offsets under [geometry] in the plan")
    known = None if offsets_doubt else tuple(round(offset, 6) + 0.0 for offset in radial)
    return replace(layout, radius=None if radius_doubt else radius, offsets=known)


def metres(written: object, unit: str | None) -> float | None:
    """None for what is no number, or has no unit of length."""
    number, known = value(written), unit_among([unit], "length")
    return units.to_si(number, known, "length") if known and number is not None else None


def _radius_doubt(radius: float | None, diameter: float | None) -> str:
    if radius is None:
        return "the file gives no plate radius"
    said = f"the file gives a plate radius of {radius * 1e3:.4g} mm"
    if diameter and abs(diameter - 2 * radius) > 0.02 * diameter:
        return f"{said} but a diameter of {diameter * 1e3:.4g} mm"
    if not SMALLEST_RADIUS <= radius <= 2 * LARGEST_RADIUS:
        return f"{said}, which no FWD has"
    return f"{said}, which may be its diameter" if radius > LARGEST_RADIUS and not diameter else ""


def _offsets_doubt(offsets: Sequence[float | None], sensors: int) -> str:
    known = [abs(offset) for offset in offsets if offset is not None]
    if len(known) != sensors or len(offsets) != sensors:
        return f"the file gives {len(known)} offsets for {sensors} sensors"
    if max(known, default=0) > _SPREAD[1] or (sensors > 3 and max(known) <= _SPREAD[0]):
        return f"the file puts the farthest sensor {max(known):.4g} m from the plate, which no FWD does"
    return ""
