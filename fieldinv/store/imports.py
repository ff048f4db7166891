"""Imported files: their records, each stored once, and which file each came from."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from sqlite_utils import Database

from fieldinv.model.record import Record, Rejection, Test
from fieldinv.store import records, stations, surveys
from fieldinv.store.rows import Row, bound, insert, insert_all, insert_dated, scalar, select, to_json

ReplacedStations: TypeAlias = Mapping[tuple[int, str, str], int]
"""The stations of an import that is being replaced, by their survey, name and lane."""

_LATEST = (
    "imports JOIN imported ON import_id = imports.id JOIN entries ON entries.id = record_id "
    "WHERE import_id = (SELECT max(import_id) FROM imported WHERE record_id = entries.id) "
    "AND rejection IS NOT 'replaced'"
)
"""Each record that has not been replaced, with the last import that held it."""


class ImportedRecord(NamedTuple):
    id: int
    fingerprint: str
    survey_id: int
    station_id: int
    station: str
    lane: str
    rejection: Rejection | None
    rejected: str | None


def named(db: Database, name: str) -> dict[int, list[ImportedRecord]]:
    """The records that still stand of each import of that name, by its key."""
    found = defaultdict(list)
    columns = ", ".join(f"entries.{each}" for each in ImportedRecord._fields)
    # A corrected file has the lane that was recorded, whatever the station has been given since.
    columns = columns.replace("entries.lane", "(SELECT lane FROM records WHERE records.id = entries.id)")
    for key, *row in db.execute(
        f"SELECT import_id, {columns} FROM {_LATEST} AND file = ? ORDER BY import_id, entries.id", bound(name)
    ):
        found[key].append(ImportedRecord._make(row))
    return found


def settings(db: Database, survey_id: int) -> dict[str, Row | None]:
    """The `[file]` table under which each file of a survey was last read; None when that is not known."""
    sql = f"SELECT file, description FROM {_LATEST} AND imports.survey_id = ? GROUP BY import_id"
    return {row["file"]: json.loads(row["description"])["file"] for row in select(db, sql, survey_id)}


def add(
    db: Database, file: Sequence[Record], survey: str | None, inherited: ReplacedStations
) -> tuple[list[int], list[int]]:
    """Store what is new in one file. Its stations are its own, whatever other files call theirs.

    Returns every record's id, and the ids of those that are new.
    """
    ids, new = [], []
    met: Counter[str] = Counter()
    places: dict[tuple[str, ...], int] = {}
    chosen: dict[Test, int] = {}
    for record in file:
        packed = records.pack(record)
        fingerprint = packed.row["fingerprint"]
        place = (record.test, record.source, record.station, record.site.lane)
        # The second of two identical rows matches only a second stored copy.
        same = "SELECT id, station_id FROM records WHERE fingerprint = ? ORDER BY id LIMIT 1 OFFSET ?"
        known = select(db, same, fingerprint, met[fingerprint])
        met[fingerprint] += 1
        if known:
            places.setdefault(place, known[0]["station_id"])
            ids.append(known[0]["id"])
            stations.put_in_lot(db, known[0]["station_id"], record.site.lot)  # it may have been corrected
            continue
        surveys.refuse_mixing(db, record.simulated)
        if place not in places:
            if record.test not in chosen:
                chosen[record.test] = surveys.choose(db, survey, record.test, imported=True)
                surveys.admit(db, record, chosen[record.test])
            earlier = inherited.get((chosen[record.test], record.station, record.site.lane))
            row = {"name": record.station, "file": record.source, "lane": record.site.lane}
            places[place] = earlier or insert(db, "stations", row | {"survey_id": chosen[record.test]})
        new.append(stations.add_record(db, record, packed, places[place]))
        ids.append(new[-1])
    return ids, new


def remember(db: Database, name: str, ids: Sequence[int], table: Row | None, replaces: int | None) -> None:
    """Note that these records were a file, read under a plan's `[file]` table."""
    survey_id = scalar(db, "SELECT survey_id FROM entries WHERE id = ?", ids[-1])
    row = {"survey_id": survey_id, "file": name, "replaces_id": replaces}
    import_id = insert_dated(db, "imports", row | {"description": to_json({"file": table})})
    insert_all(db, "imported", [{"import_id": import_id, "record_id": each} for each in dict.fromkeys(ids)])
