"""Which survey and station a record belongs to."""

from datetime import date, datetime
from pathlib import Path

from sqlite_utils import Database

from fieldinv._base.errors import StoreError
from fieldinv.model.record import Record, Test
from fieldinv.store import records, stations
from fieldinv.store.rows import bound, insert, now, scalar, select
from fieldinv.store.summaries import Survey


def read_all(db: Database) -> list[Survey]:
    has_tests = "EXISTS (SELECT 1 FROM entries WHERE station_id = stations.id AND role = 'test')"
    counted = f"survey_id = surveys.id AND (file IS NULL OR test = 'fwd' OR {has_tests})"
    sql = f"SELECT *, (SELECT count(*) FROM stations WHERE {counted}) AS stations FROM surveys ORDER BY id"
    rows = select(db, sql)
    for row in rows:
        row["simulated"] = None if row["simulated"] is None else bool(row["simulated"])
        row["imported"] = bool(row["imported"])
        row["created_at"] = datetime.fromisoformat(row["created_at"])
    return [Survey(**row) for row in rows]


def choose(db: Database, name: str | None, test: Test, *, imported: bool) -> int:
    """The survey of that name; with no name, the test's latest of the same origin. Made if there is none."""
    if name is None:
        if found := latest(db, test, imported=imported):
            return found
        name = _unused_name(db, f"Imported {test}" if imported else f"{date.today()} {test}")
    if not name.strip():
        raise StoreError("a survey needs a name")
    row = {"name": name, "test": test, "imported": imported, "rig": "", "plan": "", "created_at": now()}
    survey_id = scalar(db, "SELECT id FROM surveys WHERE name = ?", name) or insert(db, "surveys", row)
    _require_test(db, survey_id, test)
    return survey_id


def latest(db: Database, test: Test | None, *, imported: bool) -> int | None:
    """The one last worked in, unless a newer one has been begun."""
    return scalar(
        db,
        "SELECT id FROM surveys WHERE test = coalesce(?, test) AND imported = ? ORDER BY max(coalesce(("
        "SELECT stored_at FROM records WHERE station_id = (SELECT max(id) FROM stations "
        "WHERE survey_id = surveys.id) ORDER BY id DESC LIMIT 1), created_at), ("
        "SELECT coalesce(max(stored_at), '') FROM bookmarks WHERE survey_id = surveys.id)) DESC, "
        "id DESC LIMIT 1",
        test,
        imported,
    )


def _unused_name(db: Database, name: str) -> str:
    while scalar(db, "SELECT id FROM surveys WHERE name = ?", name):
        name += "+"
    return name


def _require_test(db: Database, survey_id: int, test: Test) -> None:
    found = select(db, "SELECT name, test FROM surveys WHERE id = ?", survey_id)
    if not found:
        raise StoreError(f"there is no survey {survey_id} in this file")
    name, held = found[0]["name"], found[0]["test"]
    if held != test:
        raise StoreError(f'the survey "{name}" is of {held} tests; choose another survey for {test} records')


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
    admit(db, record, survey_id)
    station_id = stations.measured(db, survey_id, record.station, record.site)
    return stations.add_record(db, record, records.pack(record), station_id)


def admit(db: Database, record: Record, survey_id: int) -> None:
    _require_test(db, survey_id, record.test)
    refuse_mixing(db, record.simulated)
    sql = "UPDATE surveys SET simulated = ? WHERE id = ? AND simulated IS NULL"
    db.execute(sql, bound(record.simulated, survey_id))
