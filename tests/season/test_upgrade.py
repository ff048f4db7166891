"""An older file is read through a copy, and takes the present format with the first write, or not at all."""

import json
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from fieldinv import Store, invert_stored
from fieldinv._base.errors import StoreError
from fieldinv.model.plan import Plan
from fieldinv.store.lock import FileLock
from tests.fieldinv.store.test_safety import another_process, posix_only
from tests.season.kept_values import KEPT, set_hammer_tests_aside

STACK, BLOW = 13, 5


@pytest.fixture
def db(tmp_path):
    return shutil.copyfile(KEPT / "version-1.db", tmp_path / "road.db")


def sql(db, statement, *values):
    with closing(sqlite3.connect(db)) as sqlite, sqlite:
        return sqlite.execute(statement, values).fetchall()


def decide_as_format_1(db, record_id, reason, at="2999"):
    sql(db, "INSERT INTO decisions VALUES (NULL, ?, 0, ?, ?)", record_id, reason, at)


def tables(db):
    names = sql(db, "SELECT name FROM sqlite_master WHERE type = 'table' AND name != '_sqlite_migrations'")
    return {name: sql(db, f"SELECT * FROM {name}") for (name,) in names}


@pytest.mark.parametrize("mode", ["read", "write", "create"])
def test_reading_changes_no_byte(db, mode):
    with Store(db, mode) as store:
        assert [entry.id for entry in store.entries() if entry.counts] == [3, 13, 16, 17, 19, 20]
        store.backup(db.with_name("copy.db"))
    assert db.read_bytes() == (KEPT / "version-1.db").read_bytes()
    assert tables(db.with_name("copy.db")) == tables(db)


def test_the_first_write_upgrades_it_and_loses_no_row(db):
    before, entries = tables(db), sql(db, "SELECT * FROM entries")
    with Store(db) as store:
        shown = [(entry.rejection, store.blows(entry.id)) for entry in store.entries()]
        with store.batch():
            pass
        assert [(entry.rejection, store.blows(entry.id)) for entry in store.entries()] == shown
    assert sql(db, "PRAGMA user_version") == [(3,)]
    after = tables(db)
    for name, rows in before.items():  # a result's last column gives its findings to their own table
        kept = -1 if name == "results" else None
        assert [new[: len(old)][:kept] for old, new in zip(rows, after[name], strict=True)] == [
            old[:kept] for old in rows
        ]
    assert [row[: len(entries[0])] for row in sql(db, "SELECT * FROM entries")] == entries


def test_a_write_that_fails_leaves_it_in_format_1(db):
    with Store(db) as store:
        assert store.entry(2).rejection == "check"
        with pytest.raises(StoreError, match="no record 99"):
            store.accept(99)
        assert (store.entry(2).rejection, sql(db, "PRAGMA user_version")) == ("check", [(1,)])
        store.reject(3, "a lorry", "repeated")
    assert sql(db, "SELECT rejection FROM entries WHERE id = 3") == [("repeated",)]


@pytest.mark.parametrize("mode", ["write", "survey"])
@pytest.mark.parametrize(
    "statement", ["CREATE TABLE stacked", "INSERT INTO rejections", "INSERT INTO findings"]
)
def test_an_upgrade_killed_part_way_loses_nothing(db, mode, statement):
    before = tables(db)
    code = f"""
from fieldinv.store import connection
connect = connection.connect
def halting(*given):
    sqlite = connect(*given)
    sqlite.execute("PRAGMA cache_size = 1")  # so that changed pages reach the file before the commit
    sqlite.set_trace_callback(lambda text: {statement!r} in text and (print("halted", flush=True), input()))
    return sqlite
connection.connect = halting
Store(path, {mode!r}).accept(4)
"""
    with another_process(db, code) as line:
        assert line.strip() == "halted"
    with Store(db, "read") as store:
        assert store.count() == 20
    assert (tables(db), sql(db, "PRAGMA user_version")) == (before, [(1,)])
    with Store(db) as store:
        store.accept(4)
    assert sql(db, "PRAGMA integrity_check") + sql(db, "PRAGMA user_version") == [("ok",), (3,)]


@pytest.mark.parametrize(
    ("reason", "kind"),
    [
        ("Failed a check: Sensor 3 is dead", "check"),
        ("failed a check: or so I think", "operator"),
        ("Cannot be analysed: no plate radius", "unanalysable"),
        ("Its blows have changed", "superseded"),
        ("Repeated", "repeated"),
        ("The later blows did not agree with it", "repeated"),
    ],
)
def test_an_open_reader_follows_an_older_program_and_then_the_upgrade(db, reason, kind):
    with Store(db, "read") as reader:
        assert reader.entry(3).rejection is None
        decide_as_format_1(db, 3, reason)
        assert (reader.entry(3).rejected, reader.entry(3).rejection) == (reason, kind)
        with Store(db) as writer:
            writer.reject(17, "corrected", "replaced")
        assert [reader.entry(key).rejection for key in (3, 17)] == [kind, "replaced"]


def test_a_stack_has_the_blows_that_were_accepted_when_it_was_made(db):
    decide_as_format_1(db, BLOW, "before the stack", at="2000")
    decide_as_format_1(db, STACK, "Failed a check: too noisy")
    with Store(db, "read") as store:
        assert store.entry(STACK).rejection == "check"
        decide_as_format_1(db, BLOW + 1, "Redone")
        assert (store.blows(STACK), store.entry(STACK).rejection) == (list(range(6, 13)), "superseded")


def test_a_recalibration_that_format_1_lost_is_not_undone_in_silence(db):
    ((*row, description),) = sql(db, "SELECT * FROM results WHERE record_id = 3 ORDER BY id DESC LIMIT 1")
    note = "sensors whose serial numbers are in may.toml have its calibration (0123abcd)"
    noted = json.dumps(json.loads(description) | {"notes": [note]})
    sql(db, f"INSERT INTO results VALUES (NULL{', ?' * len(row)})", *row[1:], noted)
    with Store(db) as store:
        set_hammer_tests_aside(store)
        again = invert_stored(store, 3, Plan.from_toml(store.result(3).plan), method="static")
    assert "had the calibration in may.toml," in again.notes[-1]


def test_the_words_of_an_older_reader_become_a_finding_that_holds_back_go(db):
    said = "column 'target' is used as the load, since the table has no measured one; name it"
    sql(db, "DROP TRIGGER measurements_never_update")
    doubted = "json_set(description, '$.doubts', json_array(?))"
    sql(db, f"UPDATE measurements SET description = {doubted} WHERE record_id = 3", said)
    with Store(db) as store:
        assert store.result(3).verdict == "go"
        set_hammer_tests_aside(store)
        again = invert_stored(store, 3, store.result(3).plan, method="static")
    assert (again.verdict, again.held_by.kind) == ("unsure", "load")


def test_it_is_not_upgraded_under_an_older_program_that_is_surveying(db):
    lock = FileLock.to_survey(db)
    with Store(db) as store, pytest.raises(StoreError, match="is surveying"):
        store.accept(4)
    lock.release()
    assert sql(db, "PRAGMA user_version") == [(1,)]


@posix_only
@pytest.mark.parametrize("log", [False, True], ids=["closed", "with its log, after a crash"])
def test_it_opens_whole_from_read_only_media(db, log):
    code = """
import os
if os.getuid() == 0:  # root may write anywhere
    os.setuid(65534)
with Store(path, "read") as store:
    print(store.count(), store.entry(3).rejection, len(store.results(3)))
"""
    with tempfile.TemporaryDirectory() as name, closing(sqlite3.connect(db)) as crashed:
        crashed.execute(f"PRAGMA journal_mode = {'WAL' if log else 'DELETE'}")
        with crashed:
            crashed.execute("INSERT INTO decisions VALUES (NULL, 3, 0, 'Repeated', '')")
        for each in (db, Path(f"{db}-wal"))[: 1 + log]:
            shutil.copyfile(each, Path(name, each.name))
            Path(name, each.name).chmod(0o444)
        Path(name).chmod(0o555)
        with another_process(Path(name, db.name), code) as line:
            assert line.split() == ["20", "repeated", "3"]
        assert Path(name, db.name).read_bytes() == db.read_bytes()
