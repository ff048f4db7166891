"""JSON, in SI, for programs; and GeoJSON for maps."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any, BinaryIO

from fieldinv._base.errors import FormatError
from fieldinv._base.progress import Progress
from fieldinv._base.version import VERSION
from fieldinv.analysis import lots
from fieldinv.io.exports.tables import Sheet
from fieldinv.model.lot import Lot
from fieldinv.model.plan.design import TREATMENTS
from fieldinv.store import Entry, Station
from fieldinv.survey.beneath import changed_beneath
from fieldinv.survey.judging import advice_at
from fieldinv.survey.road.road import Road
from fieldinv.survey.road.runs import Section


def write_json(roads: Sequence[Road], stream: BinaryIO, progress: Progress) -> int:
    """Surveys of stations of records, written a station at a time. Returns the records' count."""
    surveys = (_holding(_survey(road), "stations", _stations(road, progress)) for road in roads)
    stream.writelines(piece.encode() for piece in _holding({"version": VERSION}, "surveys", surveys))
    return sum(station.records for road in roads for station in road.stations)


def write_geojson(stations: Sheet, stream: BinaryIO) -> int:
    """A point for each station, with its row as properties. Returns how many have a position."""

    def feature(row: Mapping[str, Any]) -> dict[str, Any]:
        place = [row["longitude"], row["latitude"]]
        point = None if None in place else {"type": "Point", "coordinates": place}
        return {"type": "Feature", "geometry": point, "properties": row}

    placed = sum(feature(row)["geometry"] is not None for row in stations)
    if not placed:
        raise FormatError("no station has a latitude and a longitude, so there is nothing to map")
    pieces = _holding({"type": "FeatureCollection"}, "features", ([_text(feature(row))] for row in stations))
    stream.writelines(piece.encode() for piece in pieces)
    return placed


def _holding(fields: Mapping[str, Any], key: str, items: Iterable[Iterable[str]]) -> Iterator[str]:
    """The text of an object whose last member is a list, each of its items given in pieces."""
    yield f'{_text(fields)[:-1]}, "{key}": ['
    for index, item in enumerate(items):
        yield ",\n" if index else "\n"
        yield from item
    yield "\n]}\n"


def _text(value: object) -> str:
    try:
        return json.dumps(value, allow_nan=False)
    except ValueError:
        return json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None))


def _survey(road: Road) -> dict[str, Any]:
    return {
        "name": road.survey.name,
        "test": road.survey.test,
        "simulated": road.survey.simulated,
        "plans": [text for text, _ in road.plans],
        "device": road.device.as_json() if road.device else None,
        "out_of_date": changed.text if (changed := changed_beneath(road.store, road.survey.id)) else None,
        "lots": [_lot(road, lot) for lot in road.lots],
        "section_by": road.section_by,
        "sections": [_section(road, section) for section in road.sections],
    }


def _lot(road: Road, lot: Lot) -> dict[str, Any]:
    return {
        name: getattr(lot, name) for name in ("name", "stations", "unjudged", "verdict", "probability")
    } | {
        "reason": lots.reason(lot, road.plan.units),
        "rules": [each.as_json() for each in lot.rules],
        "findings": [each.as_json() for each in lot.findings],
    }


def _section(road: Road, section: Section) -> dict[str, Any]:
    return {
        "number": section.number,
        "name": section.name,
        "start": section.start if section.run.measured else None,
        "end": section.end if section.run.measured else None,
        "stations": [station.id for station in section.stations],
        "poor_fits": section.poor_fits,
        "rests_on": [station.id for station in (*section.designed, *section.borrowed)],
        "in_doubt": [station.id for station in section.doubted],
        **{
            f"design_{name}": found.as_json() if (found := section.treatment(name)) else None
            for name in TREATMENTS
        },
        "design_years": years.as_json() if (years := section.needed("remaining_years")) else None,
        "design_life": life.as_json() if (life := section.design_life) else None,
        "means": {name: mean.as_json() for name in road.kinds if (mean := section.mean(name))},
    }


def _stations(road: Road, progress: Progress) -> Iterator[list[str]]:
    for index, station in enumerate(road.visited):
        progress("Exporting", index / len(road.visited))
        yield [_text(_station(road, station))]


def _station(road: Road, station: Station) -> dict[str, Any]:
    joint = road.answer(station)
    place = ("id", "name", "file", "lane", "chainage", "latitude", "longitude")
    outcome = ("verdict", "probability", "reason", "fitted_together", "skipped", "note")
    return {name: getattr(station, name) for name in (*place, *outcome)} | {
        "held_by": station.held_by.as_json() if station.held_by else None,
        "advice": [each.as_json() for each in advice_at(road.store, station)],
        "decision": station.decision and station.decision.as_json(),
        "decided_at": station.decision and station.decision.made_at.isoformat(),
        "changed_since_decision": station.changed_since_decision,
        "findings": [each.as_json() for each in joint.findings] if joint else [],
        "notes": list(joint.notes) if joint else [],
        "estimates": {name: each.as_json() for name, each in station.estimates.items()},
        "design": joint.details.get("design") if joint else None,
        "design_doubts": [each.as_json() for each in road.doubts.get(station.id, ())],
        "records": [_record(road, entry) for entry in road.entries(station)],
    }


def _record(road: Road, entry: Entry) -> dict[str, Any]:
    plans = [text for text, _ in road.plans]
    return road.result_of(entry).as_json() | {
        "plan": plans.index(text) if (text := road.plan_text(entry)) in plans else None,
        "station_verdict": entry.station_verdict,
        "rejected": entry.rejected,
        "source": entry.source,
        "taken_at": entry.taken_at and entry.taken_at.isoformat(),
        "site": asdict(entry.site),
    }
