import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

from fieldinv import Store
from fieldinv._base.errors import Cancelled, StoreError
from fieldinv.store import backup, connection
from tests.fieldinv.store.made import basin, exactly, result, traces

MODES = ["read", "write", "create", "survey"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="sets up the fault with POSIX calls")


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(connection, "PATIENCE", 0.05)


def folder(path):
    return {each.name: each.read_bytes() for each in path.parent.iterdir()}


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as other:
        other.executescript(script)


def fill(path):
    with Store(path) as store:
        for record_id in store.add_file(traces(str(seed), seed=seed) for seed in range(8)):
            store.add_result(record_id, result(draws={"a": np.arange(50.0)}))


def newer(path):
    fill(path)
    run_sql(path, "PRAGMA user_version = 99; PRAGMA journal_mode = WAL")


def cut(path):
    fill(path)
    path.write_bytes(path.read_bytes()[:-8192])


@contextmanager
def another_process(path, code):
    """Run code that prints a line when it is ready, and kill it when the block ends."""
    head = "import sys\nfrom fieldinv import Store\nfrom tests.fieldinv.store.made import *\n"
    command = [sys.executable, "-c", f"{head}path = sys.argv[1]\n{code}\nprint(flush=True)\ninput()", path]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=Path(__file__).parents[3], **pipes) as process:
        try:
            line = process.stdout.readline()
            assert line
            yield line
        finally:
            process.kill()


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: path.write_bytes(b"station,load\n1,40\n" * 50), "not a fieldinv survey"),
        (lambda path: path.write_bytes(b"\n"), "not a fieldinv survey"),
        (
            lambda path: run_sql(path, "PRAGMA journal_mode = WAL; CREATE TABLE records (id)"),
            "not a fieldinv",
        ),
        (newer, "newer fieldinv.*upgrade"),
        (cut, "damaged.*backup"),
    ],
)
def test_a_foreign_newer_or_damaged_file_is_refused_untouched(path, make, message, mode):
    make(path)
    before = folder(path)
    with pytest.raises(StoreError, match=message):
        Store(path, mode)
    assert folder(path) == before


def test_damage_inside_stops_writing_and_backup_but_not_the_rescue_of_whole_records(path):
    fill(path)
    with closing(sqlite3.connect(path)) as other:
        (page,) = other.execute("SELECT rootpage FROM sqlite_master WHERE name = 'estimates'").fetchone()
    with path.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(bytes(4096))
    before = folder(path)
    with pytest.raises(StoreError, match="damaged"):
        Store(path, "survey")
    with Store(path, "read") as store:
        assert exactly(store.record(3)) == exactly(traces("2", seed=2))
        for call in (lambda: store.result(3), lambda: store.backup(path.with_name("copy.db"))):
            with pytest.raises(StoreError, match=r"survey\.db is damaged"):
                call()
    assert folder(path) == before


def test_random_damage_gives_a_message_or_the_true_samples(path):
    fill(path)
    whole, rng, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(60):
        spoiled = np.frombuffer(whole, np.uint8).copy()
        spoiled[rng.integers(len(whole), size=12)] = rng.integers(256, size=12)
        path.write_bytes(spoiled.tobytes())
        try:
            with Store(path, "read") as store:
                store.stations(None, ["subgrade.modulus"])
                for entry in store.entries():
                    store.result(entry.id)
                    samples = store.record(entry.id).data.samples
                    assert np.array_equal(samples, traces(seed=entry.id - 1).data.samples)
        except StoreError:
            refused += 1
    assert refused > 20


@pytest.mark.parametrize("mode", ["read", "write"])
def test_a_missing_file_is_made_only_on_request(path, mode):
    with pytest.raises(StoreError, match="does not exist"):
        Store(path, mode)
    assert folder(path) == {}


def test_reading_changes_nothing(path):
    path.touch()
    with Store(path, "read") as store:
        assert store.count() == 0
    assert folder(path) == {"survey.db": b""}
    fill(path)
    before = folder(path)
    with Store(path, "read") as store:
        assert len(list(store.entries())) == 8
        with pytest.raises(StoreError, match="opened for reading"):
            store.add(basin())
    assert folder(path) == before


def test_a_folder_or_a_missing_folder_is_named(tmp_path):
    with pytest.raises(StoreError, match="is a folder"):
        Store(tmp_path)
    with pytest.raises(StoreError, match="no folder"):
        Store(tmp_path / "absent" / "survey.db")


def test_any_name_will_do_and_one_plain_file_is_left(tmp_path):
    path = tmp_path / "Malmö #1 50%25 &mode=ro.db"
    with Store(path, "survey") as store:
        store.add(traces())
    assert list(folder(path)) == [path.name]
    assert path.read_bytes()[18:20] == b"\1\1"  # SQLite's mark of a file with no write-ahead log
    with pytest.raises(StoreError, match="closed"):
        store.count()


def test_a_second_surveyor_is_kept_out_until_the_first_dies_and_the_file_alone_has_its_records(path):
    with another_process(path, "store = Store(path, 'survey'); store.add(traces())"):
        with pytest.raises(StoreError, match="another copy of fieldinv"):
            Store(path, "survey")
        with Store(path, "read") as reader:
            assert reader.count() == 1
    with Store(shutil.copy(path, path.with_name("alone.db")), "read") as alone:
        assert exactly(alone.record(1)) == exactly(traces())
    with Store(path, "survey") as store:
        assert store.add(traces(drop=2)) == 2
        with pytest.raises(StoreError, match="another copy of fieldinv"):
            Store(path, "survey")
    assert sorted(folder(path)) == ["alone.db", "survey.db"]


def test_an_import_killed_half_way_leaves_nothing_even_for_a_reader(path):
    fill(path)
    before = folder(path)
    code = (
        "store = Store(path); batch = store.batch(); batch.__enter__()\n"
        "store.add_file(traces(seed=seed, length=50_000) for seed in range(30))"
    )
    with another_process(path, code):
        assert path.stat().st_size > len(before["survey.db"])
    with Store(path, "read") as store:
        assert store.count() == 8
    assert folder(path) == before


def test_no_reader_holds_up_a_survey(path):
    with Store(path, "survey") as store:
        Store(path, "read").close()
        with closing(sqlite3.connect(path, isolation_level=None)) as browser:
            browser.execute("BEGIN")
            browser.execute("SELECT * FROM records").fetchall()
            assert store.add(basin()) == 1


@pytest.mark.parametrize("mode", ["create", "survey"])
def test_a_lock_is_explained_and_the_store_works_once_it_is_gone(path, mode):
    with Store(path, mode) as store:
        with closing(sqlite3.connect(path, isolation_level=None)) as editor:
            editor.execute("BEGIN EXCLUSIVE")
            with pytest.raises(StoreError, match="locked by another program; close"):
                store.add(basin())
        assert store.add(basin()) == 1


def limit_pages(store, pages):
    with store._connection.reading() as db:
        db.execute(f"PRAGMA max_page_count = {pages}").fetchall()


@pytest.mark.parametrize("mode", ["create", "survey"])
def test_a_full_disk_is_explained_and_the_store_works_once_there_is_room(path, mode):
    with Store(path, mode) as store:
        store.add(basin())
        limit_pages(store, 1)
        with pytest.raises(StoreError, match="disk is full; free some space"):
            store.add(traces("2", length=20_000))
        limit_pages(store, 10_000)
        assert store.add(traces("3", length=20_000)) == 2
        assert [station.name for station in store.stations()] == ["1", "3"]


def test_a_batch_that_sqlite_abandons_stores_nothing_even_if_the_caller_goes_on(store):
    def go_on_regardless():
        with store.batch():
            store.add(basin("1"))
            store._connection._sqlite.rollback()  # as SQLite may do on a full disk
            with suppress(StoreError):
                store.add(basin("2"))

    with pytest.raises(StoreError, match="nothing of its batch"):
        go_on_regardless()
    assert store.count() == 0


@posix_only
def test_a_write_that_the_system_cuts_short_loses_nothing_earlier(path):
    code = """
import resource
resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))
with Store(path, "survey") as store:
    try:
        while True:
            last = store.add(traces(length=5000))
    except Exception as error:
        print(last, type(error).__name__, error)
"""
    with another_process(path, code) as line:
        last, message = line.split(" ", 1)
    assert message.startswith("StoreError")
    assert "full" in message
    with Store(path, "survey") as store:
        assert store.count() == int(last)
        assert exactly(store.record(int(last))) == exactly(traces(length=5000))


@posix_only
@pytest.mark.parametrize("journal", ["DELETE", "WAL"], ids=["closed", "copied during a survey"])
def test_a_read_only_folder_can_be_read_and_says_why_it_cannot_be_written(journal):
    code = """
import os
if os.getuid() == 0:  # root may write anywhere
    os.setuid(65534)
said = [Store(path, "read").count()]
for name, mode in [(path, "write"), (path, "survey"), (path + "2", "create")]:
    try:
        Store(name, mode).add(basin())
    except Exception as error:
        said.append("read-only; allow writing" in str(error) or error)
print(said)
"""
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "survey.db")
        fill(path)
        with closing(sqlite3.connect(path)) as sqlite:
            sqlite.execute(f"PRAGMA journal_mode = {journal}")
        path.parent.chmod(0o555)
        with another_process(path, code) as line:
            assert line.strip() == "[8, True, True, True]"


@posix_only
def test_a_file_removed_while_open_takes_no_more_records(path):
    with Store(path, "survey") as store:
        path.unlink()
        with pytest.raises(StoreError, match="moved"):
            store.add(basin())


def test_threads_share_a_store(path):
    def work(number):
        record_id = store.add(basin(str(number % 5), number))
        store.add_result(record_id, result(modulus=number))
        store.stations(None, ["subgrade.modulus"])
        return store.entry(record_id)

    with Store(path, "survey") as store, ThreadPoolExecutor(4) as pool:
        found = [(e.drop, e.result.parameters["subgrade.modulus"].value) for e in pool.map(work, range(40))]
        assert found == [(number, number) for number in range(40)]
        assert [station.records for station in store.stations()] == [8] * 5


def test_a_backup_is_one_moment_of_a_survey_that_goes_on(path, monkeypatch):
    monkeypatch.setattr(backup, "_PAGES_A_STEP", 8)
    fill(path)
    target = path.parent / "stick" / "copy.db"
    target.parent.mkdir()
    with Store(path, "survey") as store, Store(path, "read") as reader:
        store.reject(1, "still in the log")
        reader.backup(target, lambda stage, fraction: store.add(traces()))
        assert store.count() > 10
    assert list(folder(target)) == ["copy.db"]
    assert target.read_bytes()[18:20] == b"\1\1"
    with Store(target, "survey") as copy:
        assert (copy.count(), copy.entry(1).rejected) == (8, "still in the log")


def test_a_backup_replaces_nothing_and_leaves_nothing_when_stopped(store, path):
    def cancel(stage, fraction):
        raise Cancelled

    with pytest.raises(StoreError, match="already exists"):
        store.backup(path)
    with pytest.raises(Cancelled):
        store.backup(path.with_name("copy.db"), cancel)
    assert list(folder(path)) == ["survey.db"]
