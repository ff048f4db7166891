"""What must hold of a survey file, whatever happened to the program that wrote it."""

import json
import sqlite3
from contextlib import closing

from fieldinv import Store
from fieldinv.store import records
from fieldinv.store.schema import FORMAT_VERSION
from fieldinv.survey.judging import _assessed
from tests.roads import joint_results


def audit(db, shown=()):
    """Check every page, record and result, and that all that was shown is there. Returns the count."""
    with Store(db, "read") as store:
        prints = {}
        for entry in store.entries():
            prints[entry.id] = records.pack(store.record(entry.id)).row["fingerprint"]
            assert all(result.checks for result in store.results(entry.id))
        for line in shown:
            together = [result for result, _ in joint_results(store, line["id"])]
            kept = (json.loads(json.dumps(each.as_json())) for each in store.results(line["id"]) + together)
            assert any(each.items() <= line.items() for each in kept), f"record {line['id']} was lost"
    with closing(sqlite3.connect(db)) as sqlite:
        assert sqlite.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert not sqlite.execute("PRAGMA foreign_key_check").fetchall()
        if sqlite.execute("PRAGMA user_version").fetchone()[0]:
            # A fingerprint is taken before the samples are written, so it shows that they are the same.
            stored = dict(sqlite.execute("SELECT id, fingerprint FROM records"))
            annotated = {record_id for (record_id,) in sqlite.execute("SELECT record_id FROM annotations")}
            assert prints.keys() == stored.keys()
            assert {key for key in stored if prints[key] != stored[key]} <= annotated
        if sqlite.execute("PRAGMA user_version").fetchone()[0] == FORMAT_VERSION:
            _audit_stations(db, sqlite)
    return len(prints)


def _audit_stations(db, sqlite):
    """No joint result lacks its records, and no station keeps a verdict that its drops no longer give."""
    orphans = "SELECT * FROM joint_results WHERE result_id NOT IN (SELECT result_id FROM inputs)"
    assert not sqlite.execute(orphans).fetchall()
    assert not sqlite.execute("SELECT id FROM stations WHERE changed").fetchall()
    with Store(db, "read") as store:
        for station in store.stations():
            assert _assessed(store, station.id, with_estimates=False).verdict == station.verdict


def beside(db):
    """The names of the log, the lock and any other file that a survey file has left."""
    return sorted(each.name for each in db.parent.glob(f"{db.name}?*"))
