"""Which survey and station a record belongs to."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from pathlib import Path

from sqlite_utils import Database

from fieldinv._base.errors import StoreError
from fieldinv.model.record import Record, Test
from fieldinv.store import joint, records
from fieldinv.store.rows import bound, insert, now, picked, scalar, select
from fieldinv.store.stations import judge
from fieldinv.store.summaries import Survey

_POSITION = ("chainage", "latitude", "longitude")


def read_all(db: Database) -> list[Survey]:
    rows = select(
        db,
        "SELECT *, (SELECT count(*) FROM stations WHERE survey_id = surveys.id) AS stations "
        "FROM surveys ORDER BY id",
    )
    for row in rows:
        row["simulated"] = None if row["simulated"] is None else bool(row["simulated"])
        row["imported"] = bool(row["imported"])
        row["created_at"] = datetime.fromisoformat(row["created_at"])
    return [Survey(**row) for row in rows]


def choose(db: Database, name: str | None, test: Test, *, imported: bool) -> int:
    """The survey of that name; with no name, the test's latest of the same origin. Made if there is none."""
    if name is None:
        # The one last measured in, unless a newer one has been begun.
        found = scalar(
            db,
            "SELECT id FROM surveys WHERE test = ? AND imported = ? ORDER BY coalesce((SELECT stored_at "
            "FROM records WHERE station_id = (SELECT max(id) FROM stations WHERE survey_id = surveys.id) "
            "ORDER BY id DESC LIMIT 1), created_at) DESC, id DESC LIMIT 1",
            test,
            imported,
        )
        if found:
            return found
        name = _unused_name(db, f"Imported {test}" if imported else f"{date.today()} {test}")
    if not name.strip():
        raise StoreError("a survey needs a name")
    row = {"name": name, "test": test, "imported": imported, "rig": "", "plan": "", "created_at": now()}
    survey_id = scalar(db, "SELECT id FROM surveys WHERE name = ?", name) or insert(db, "surveys", row)
    _require_test(db, survey_id, test)
    return survey_id


def _unused_name(db: Database, name: str) -> str:
    while scalar(db, "SELECT id FROM surveys WHERE name = ?", name):
        name += "+"
    return name


def _require_test(db: Database, survey_id: int, test: Test) -> None:
    found = select(db, "SELECT name, test FROM surveys WHERE id = ?", survey_id)
    if not found:
        raise StoreError(f"there is no survey {survey_id} in this file")
    if found[0]["test"] != test:
        raise StoreError(
            f'the survey "{found[0]["name"]}" is of {found[0]["test"]} tests; '
            f"choose another survey for {test} records"
        )


def simulated(db: Database) -> bool | None:
    found = scalar(db, "SELECT max(simulated) FROM surveys")
    return None if found is None else bool(found)


def refuse_mixing(db: Database, is_simulated: bool) -> None:
    if simulated(db) not in (None, is_simulated):
        held, offered = ("real", "simulated") if is_simulated else ("simulated", "real")
        name = Path(scalar(db, "SELECT file FROM pragma_database_list")).name
        raise StoreError(
            f"{name} holds {held} records, and {offered} ones cannot be mixed with them; "
            "use another survey file"
        )


def add_measured(db: Database, record: Record, survey_id: int) -> int:
    """Store a record just taken, at the survey's station of its name."""
    _admit(db, record, survey_id)
    station_id = scalar(
        db,
        "SELECT id FROM stations WHERE survey_id = ? AND name = ? AND file IS NULL",
        survey_id,
        record.station,
    )
    return _add(db, record, records.pack(record), station_id or _new_station(db, record, survey_id, None))


def add_imported(
    db: Database,
    file: Iterable[Record],
    survey: str | None,
    inherited: Mapping[tuple[int, str, str], int] = {},
) -> list[int]:
    """Store what is new in one file. Its stations are its own, whatever other files call theirs.

    `inherited` holds the stations of an import that it replaces, by their survey, name and lane.
    """
    ids = []
    met: Counter[str] = Counter()
    stations: dict[tuple[str, ...], int] = {}
    surveys: dict[Test, int] = {}
    for record in file:
        packed = records.pack(record)
        fingerprint = packed.row["fingerprint"]
        place = (record.test, record.source, record.station, record.site.lane)
        # The second of two identical rows matches only a second stored copy.
        known = select(
            db,
            "SELECT id, station_id FROM records WHERE fingerprint = ? ORDER BY id LIMIT 1 OFFSET ?",
            fingerprint,
            met[fingerprint],
        )
        met[fingerprint] += 1
        if known:
            stations.setdefault(place, known[0]["station_id"])
            ids.append(known[0]["id"])
            continue
        refuse_mixing(db, record.simulated)
        if place not in stations:
            if record.test not in surveys:
                surveys[record.test] = choose(db, survey, record.test, imported=True)
                _admit(db, record, surveys[record.test])
            earlier = inherited.get((surveys[record.test], record.station, record.site.lane))
            stations[place] = earlier or _new_station(db, record, surveys[record.test], record.source)
        ids.append(_add(db, record, packed, stations[place]))
    return ids


def _admit(db: Database, record: Record, survey_id: int) -> None:
    _require_test(db, survey_id, record.test)
    refuse_mixing(db, record.simulated)
    db.execute(
        "UPDATE surveys SET simulated = ? WHERE id = ? AND simulated IS NULL",
        bound(record.simulated, survey_id),
    )


def _new_station(db: Database, record: Record, survey_id: int, file: str | None) -> int:
    row = {"survey_id": survey_id, "name": record.station, "file": file, "lane": record.site.lane}
    return insert(db, "stations", row)


def _add(db: Database, record: Record, packed: records.Packed, station_id: int) -> int:
    # A satellite fix or a chainage may come only with a later drop. A chainage that was corrected stays.
    db.execute(
        "UPDATE stations SET chainage = coalesce("
        "  (SELECT chainage FROM placements WHERE station_id = stations.id ORDER BY id DESC LIMIT 1),"
        "  ?, chainage), latitude = coalesce(?, latitude), longitude = coalesce(?, longitude) WHERE id = ?",
        bound(*picked(record.site, _POSITION).values(), station_id),
    )
    record_id = records.write(db, station_id, packed)
    if joint.were_joined(db, station_id):  # that answer knows nothing of this record
        judge(db, station_id)
    return record_id
