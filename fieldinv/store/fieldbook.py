"""What a crew keeps besides its records: notes on stations, stray impacts, and where it stands."""

import json
import zlib
from typing import NamedTuple

from sqlite_utils import Database

from fieldinv.model.record import Record, Site, as_stored
from fieldinv.store import records, stations, surveys
from fieldinv.store.rows import Row, bound, insert_dated, picked, scalar, select, to_json


class Stray(NamedTuple):
    """An impact that came while the rig was not armed, and belongs to no station yet."""

    id: int
    record: Record


def add_note(db: Database, survey_id: int, name: str, site: Site, note: str, skipped: bool = False) -> int:
    """Add a note to a measured station, or why it was skipped. Returns its id: it may be new."""
    station_id = stations.measured(db, survey_id, name, site)
    (place,) = select(db, "SELECT chainage, lane FROM stations WHERE id = ?", station_id)
    insert_dated(db, "station_notes", place | {"station_id": station_id, "skipped": skipped, "note": note})
    return station_id


def add_stray(db: Database, survey_id: int, record: Record) -> Stray:
    surveys.admit(db, record, survey_id)
    packed = records.pack(record)
    entry = packed.row | picked(record, ("test", "station", "simulated"))
    row = {"survey_id": survey_id, "entry": to_json(entry), "description": to_json(packed.description)}
    return Stray(insert_dated(db, "strays", row | {"samples": zlib.compress(packed.samples, 1)}), record)


@as_stored()
def strays(db: Database, survey_id: int) -> list[Stray]:
    """Those that wait to be given to a station or discarded, oldest first."""
    rows = select(db, "SELECT * FROM strays WHERE survey_id = ? AND NOT discarded ORDER BY id", survey_id)
    return [Stray(row["id"], _unpacked(row)) for row in rows]


def _unpacked(stray: Row) -> Record:
    entry = json.loads(stray["entry"]) | {"drop_kind": "", "lot": ""}  # only a station has these
    return records.unpack(entry, stray["description"], stray["samples"], ())


def discard(db: Database, stray_id: int, discarded: bool = True) -> None:
    db.execute("UPDATE strays SET discarded = ? WHERE id = ?", bound(discarded, stray_id))


def release(db: Database, stray_id: int) -> None:
    """Only in the transaction that stores it as a record."""
    db.execute("DELETE FROM strays WHERE id = ?", [stray_id])


def bookmark(db: Database, survey_id: int) -> Row:
    last = "SELECT description FROM bookmarks WHERE survey_id = ? ORDER BY id DESC LIMIT 1"
    return json.loads(scalar(db, last, survey_id) or "{}")


def keep_bookmark(db: Database, survey_id: int, mark: Row) -> None:
    insert_dated(db, "bookmarks", {"survey_id": survey_id, "description": to_json(mark)})
