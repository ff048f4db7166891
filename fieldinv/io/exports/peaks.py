"""An FWD survey as the makers' formats hold it: one geometry, then stations with rows of peaks."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from fieldinv._base.errors import AnalysisError, FormatError
from fieldinv._base.progress import Progress
from fieldinv.model.record import FAILED_MARK, SIMULATED_MARK, TEMPERATURES, Site
from fieldinv.signals.drop import Drop, condition
from fieldinv.store import Entry, Station
from fieldinv.survey.road.road import Road

_REMARKS = {
    "rejected": "Rejected drops left out: {}.",
    "unreadable": "Drops left out for want of a load or of readable peaks: {}.",
    "failed": "Drops that failed a check: {}. They are written, and named in their stations' comments.",
}


@dataclass(frozen=True)
class StationPeaks:
    site: Site
    """Its note is one line, and carries what the formats have no other place for."""
    taken_at: datetime | None
    drops: list[tuple[float, tuple[float, ...]]]
    """Each load, N, with its deflections, m."""


@dataclass(frozen=True)
class SurveyPeaks:
    name: str
    radius: float
    offsets: tuple[float, ...]
    stops: list[StationPeaks]
    remarks: tuple[str, ...]


def gather(roads: Sequence[Road], progress: Progress) -> SurveyPeaks:
    roads = [road for road in roads if road.survey.test == "fwd"]
    counts, stops, layouts = Counter[str](), list[StationPeaks](), set[tuple[float, tuple[float, ...]]]()
    for road in roads:
        for index, station in enumerate(road.stations):
            progress("Exporting", index / len(road.stations))
            found = [
                (entry, drop) for entry in road.entries(station) if (drop := _usable(road, entry, counts))
            ]
            layouts |= {_layout(drop) for _, drop in found}
            if found:
                stops.append(_stop(road, station, len(stops) + 1, found, counts))
    if not stops:
        raise FormatError("this format holds only FWD drops, and there is no accepted one with a load")
    if len(layouts) > 1:
        raise FormatError(
            "this format holds one plate and one set of offsets, but the records have several; "
            "export one survey at a time, or as xlsx"
        )
    mark = f"{SIMULATED_MARK} " if roads[0].survey.simulated else ""
    name = mark + ", ".join(road.survey.name for road in roads)
    remarks = tuple(_REMARKS[what].format(count) for what, count in counts.items() if count)
    return SurveyPeaks(_one_line(name), *layouts.pop(), stops, remarks)


def _usable(road: Road, entry: Entry, counts: Counter[str]) -> Drop | None:
    if entry.rejected is not None:
        counts["rejected"] += 1
        return None
    record = road.store.record(entry.id)
    try:
        drop = None if record.faults else condition(record, road.plan)
    except AnalysisError:
        drop = None
    if drop:
        _layout(drop)  # the lack of a radius is also why a pressure gives no load
    counts["unreadable"] += not (drop and drop.load)
    return drop if drop and drop.load else None


def _layout(drop: Drop) -> tuple[float, tuple[float, ...]]:
    if drop.radius is None or drop.offsets is None:
        raise FormatError(
            "this format needs the plate's radius and the sensors' offsets, which the records do not give; "
            "give a plan with plate_radius and offsets under [geometry]"
        )
    return round(drop.radius, 5), tuple(round(offset, 5) + 0.0 for offset in drop.offsets)


def _stop(
    road: Road, station: Station, number: int, found: list[tuple[Entry, Drop]], counts: Counter[str]
) -> StationPeaks:
    entries = [entry for entry, _ in found]
    failed = [str(place) for place, entry in enumerate(entries, 1) if road.result_of(entry).failed]
    counts["failed"] += len(failed)
    # These formats know a station only by its chainage, or else by its turn.
    implied = str(number) if station.chainage is None else f"{station.chainage:.10g}"
    remarks = [
        SIMULATED_MARK if road.survey.simulated else "",
        f"{FAILED_MARK} {' '.join(failed)}" if failed else "",
        "" if station.name == implied else f"Station {station.name}",
        *dict.fromkeys(entry.site.note for entry in entries),
    ]
    temperatures: dict[str, Any] = {
        name: value  # the last that was measured
        for entry in entries
        for name in TEMPERATURES
        if (value := getattr(entry.site, name)) is not None
    }
    site = Site(station.chainage, station.latitude, station.longitude, _one_line(station.lane))
    site = replace(site, note=_one_line("; ".join(filter(None, remarks))), **temperatures)
    drops = [(drop.load or 0.0, drop.deflections) for _, drop in found]
    return StationPeaks(site, entries[0].taken_at, drops)


def _one_line(text: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())
