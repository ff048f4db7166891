"""Which writer a name asks for, and the care that every export takes."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from fieldinv._base import arguments
from fieldinv._base.errors import FormatError
from fieldinv._base.output import replacing
from fieldinv._base.progress import Progress, silent
from fieldinv._base.units import System
from fieldinv.io.exports import documents, f25, pddx, peaks, sheets, tables
from fieldinv.io.readers import raw
from fieldinv.model.arguments import PlanLike, as_optional_plan
from fieldinv.model.finding import listed
from fieldinv.model.record import Record, as_stored
from fieldinv.store import Entry, Store, opened
from fieldinv.survey.road.road import Road, chosen_surveys


@dataclass(frozen=True)
class Exported:
    """What was written."""

    count: int
    of: str
    """What is counted: "records", "stations"..."""
    remarks: tuple[str, ...] = ()
    """What the format could not carry, or a reader of the file should know."""


@dataclass(frozen=True)
class _Order:
    roads: Sequence[Road]
    table: str
    system: System | None
    progress: Progress

    def tabulated(self, name: str) -> tables.Sheet:
        return tables.tabulate(name, self.roads, self.system or self.roads[0].plan.units, self.progress)


def export(
    db: str | PathLike[str] | Store,
    path: str | PathLike[str],
    *,
    format: str | None = None,
    survey: str | None = None,
    table: str = "records",
    plan: PlanLike | None = None,
    system: System | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Exported:
    """Write a survey file's records and latest results to another file, whole or not at all.

    Parameters
    ----------
    format
        `csv`, `xlsx`, `json`, `geojson`, `pddx`, `f25` or `raw`; by default as the path's extension says.
    survey
        A survey's name; by default all in the file.
    table
        For CSV: `records`, `summary`, `stations`, `lots`, `sections`, `checks`, `profiles` or `device`.
    plan
        Gives the geometry that the records lack; by default the one that they were analysed with.
    system
        `metric` or `us`, for CSV, xlsx and GeoJSON; by default the plan's.
    overwrite
        Replace a file that is not exactly as fieldinv wrote it.
    """
    path, plan = arguments.path(path), as_optional_plan(plan)
    system, progress = arguments.system(system), arguments.progress(progress)
    write = _writer(format, path)
    _require_table(table)
    with replacing(path, arguments.flag(overwrite, "overwrite")) as stream, opened(db, "read") as store:
        if path.exists() and any(station.file == path.name for station in store.stations()):
            raise FormatError(f"{path} has the name of a file that was imported here; choose another name")
        roads = [Road(store, each, plan) for each in chosen_surveys(store, survey)]
        return write(_Order(roads, table, system, progress), stream)


def rows(
    db: str | PathLike[str] | Store,
    table: str = "summary",
    *,
    survey: str | None = None,
    system: System | None = None,
) -> list[tables.Row]:
    """One of the tables that `export` writes, as a list of dictionaries that `pandas.DataFrame` takes.

    The units are the plan's or `system`'s, and stand in the headings. Every row has every heading.
    """
    _require_table(table)
    with opened(db, "read") as store:
        roads = [Road(store, each) for each in chosen_surveys(store, survey)]
        found = _Order(roads, table, arguments.system(system), silent).tabulated(table)
    empty = dict.fromkeys(found.headings)
    return [empty | row for row in found]


def _require_table(table: str) -> None:
    if str(table) not in tables.TABLES:
        raise FormatError(f"expected a table among {', '.join(tables.TABLES)}; got {table!r}")


def _csv(order: _Order, stream: BinaryIO) -> Exported:
    table = order.tabulated(order.table)
    if not table:
        raise FormatError(f"there are no {order.table} to export")
    sheets.write_csv(table, stream)
    return Exported(len(table), "rows")


def _xlsx(order: _Order, stream: BinaryIO) -> Exported:
    for road in order.roads:
        road.keep_entries()
    found = ((name, order.tabulated(name)) for name in tables.TABLES)
    counts = sheets.write_workbook(chain(found, [("about", tables.about(order.roads))]), stream)
    return Exported(counts["records"] - sum(len(road.untested) for road in order.roads), "records")


def _json(order: _Order, stream: BinaryIO) -> Exported:
    return Exported(documents.write_json(order.roads, stream, order.progress), "records")


def _geojson(order: _Order, stream: BinaryIO) -> Exported:
    table = order.tabulated("stations")
    unplaced = len(table) - documents.write_geojson(table, stream)
    remarks = [f"Stations with no position, and so with no geometry: {unplaced}."] if unplaced else []
    return Exported(len(table), "stations", tuple(remarks))


def _peaks(lines: Callable[[peaks.SurveyPeaks], Iterator[str]], order: _Order, stream: BinaryIO) -> Exported:
    found = peaks.gather(order.roads, order.progress)
    text = "".join(f"{line}\r\n" for line in lines(found))
    # The programs that read these expect a Windows code page; UTF-8 is for text beyond it.
    try:
        stream.write(text.encode("cp1252"))
    except UnicodeEncodeError:
        stream.write(text.encode("utf-8", "replace"))
    return Exported(sum(len(stop.drops) for stop in found.stops), "drops", found.remarks)


def _left_out(order: _Order) -> list[str]:
    """For a format that holds only records."""
    names = [each.name for road in order.roads for each in road.untested]
    return [f"Stations that were not tested are left out: {listed(names)}."] if names else []


def _raw(order: _Order, stream: BinaryIO) -> Exported:
    namesakes: dict[tuple[str, ...], list[int]] = defaultdict(list)

    def exported(store: Store, entry: Entry) -> Record:
        # An import tells stations apart by their source, and two roads' files may share a name.
        stations = namesakes[entry.source, entry.station, entry.site.lane]
        stations += [] if entry.station_id in stations else [entry.station_id]
        place = stations.index(entry.station_id)
        source = f"{entry.source} ({place + 1})" if place else entry.source
        with as_stored():
            record = replace(store.record(entry.id), source=source)
            return replace(record, rejected=entry.rejected, rejection=entry.rejection or "operator")

    def records() -> Iterator[Record]:
        for road in order.roads:
            count = road.store.count(road.survey.id)
            for index, entry in enumerate(road.store.entries(road.survey.id)):
                order.progress("Exporting", index / count)
                if entry.rejection != "replaced":
                    yield exported(road.store, entry)

    remarks = ["An import makes one survey of these; export each to keep them apart."] * bool(order.roads[1:])
    if any(road.store.recalibration(road.survey.id) for road in order.roads):
        remarks += ["The records lack their recalibration; give `reanalyse --rig` again after the import."]
    return Exported(raw.write(records(), stream), "records", (*remarks, *_left_out(order)))


_WRITERS: dict[str, Callable[[_Order, BinaryIO], Exported]] = {
    "csv": _csv,
    "xlsx": _xlsx,
    "json": _json,
    "geojson": _geojson,
    "pddx": partial(_peaks, pddx.lines),
    "f25": partial(_peaks, f25.lines),
    "raw": _raw,
}
_EXTENSIONS = {"pdx": "pddx", "ddx": "pddx", "zip": "raw"}


def _writer(format: str | None, path: Path) -> Callable[[_Order, BinaryIO], Exported]:
    name = (arguments.optional_text(format, "format") or path.suffix.removeprefix(".")).lower()
    if writer := _WRITERS.get(_EXTENSIONS.get(name, name)):
        return writer
    raise FormatError(
        f"{path}: expected a format or extension among {', '.join([*_WRITERS, *_EXTENSIONS])}; got {name!r}"
    )
