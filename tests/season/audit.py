"""What must hold of a survey file, whatever happened to the program that wrote it."""

import json
import sqlite3
from contextlib import closing

from fieldinv.survey.store import Store, records


def audit(db, shown=()):
    """Check every page, record and result, and that all that was shown is there. Returns the count."""
    with Store(db, "read") as store:
        prints = {}
        for entry in store.entries():
            prints[entry.id] = records.pack(store.record(entry.id)).row["fingerprint"]
            assert all(result.checks for result in store.results(entry.id))
        for line in shown:
            kept = (json.loads(json.dumps(result.as_json())) for result in store.results(line["id"]))
            assert any(each.items() <= line.items() for each in kept), f"record {line['id']} was lost"
    with closing(sqlite3.connect(db)) as sqlite:
        assert sqlite.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert not sqlite.execute("PRAGMA foreign_key_check").fetchall()
        if sqlite.execute("PRAGMA user_version").fetchone()[0]:
            # A fingerprint is taken before the samples are written, so it shows that they are the same.
            assert prints == dict(sqlite.execute("SELECT id, fingerprint FROM records"))
    return len(prints)


def beside(db):
    """The names of the log, the lock and any other file that a survey file has left."""
    return sorted(each.name for each in db.parent.glob(f"{db.name}?*"))
