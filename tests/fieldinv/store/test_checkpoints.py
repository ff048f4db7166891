"""SQLite up to 3.51.2 can lose a commit that is made during another connection's checkpoint."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from fieldinv import Store
from tests.fieldinv.store.made import basin, traces

IMPORTER = """
import sys
from fieldinv import Store
from tests.fieldinv.store.made import traces
with Store(sys.argv[1], "write") as store:
    for seed in range(20):
        store.add_file([traces(f"imported {seed}", seed=seed, length=20_000)])
"""


def can_write(path):
    with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as other:
        try:
            other.execute("BEGIN IMMEDIATE")
        except sqlite3.OperationalError:
            return False
    return True


def large_file(number):
    return [traces(f"{number}.{seed}", seed=100 * number + seed, length=50_000) for seed in range(16)]


@pytest.mark.parametrize("writer", ["survey", "import"])
def test_nobody_can_commit_during_a_checkpoint(path, writer):
    during = []

    def watch(statement):
        if "wal_checkpoint" in statement:
            during.append(can_write(path))

    with Store(path, "survey") as survey, Store(path, "write") as office:
        for store in (survey, office):
            store._connection._sqlite.set_trace_callback(watch)
        if writer == "survey":
            survey.add(basin())
        else:
            office.add_file(large_file(0) + large_file(1))
        assert during == [False]
        assert can_write(path)


def test_sqlite_never_checkpoints_by_itself(path, monkeypatch):
    with Store(path, "survey"), Store(path, "write") as office:
        monkeypatch.setattr(office._connection, "fold_log", lambda: None)
        size = path.stat().st_size
        office.add_file(large_file(0) + large_file(1))
        assert Path(f"{path}-wal").stat().st_size > 1000 * 4096  # where SQLite would have begun
        assert path.stat().st_size == size


def test_the_log_stays_small_through_a_long_import(path):
    with Store(path, "survey"), Store(path, "write") as office:
        for number in range(6):
            office.add_file(large_file(number))
        assert Path(f"{path}-wal").stat().st_size < path.stat().st_size / 2


def test_a_survey_and_an_import_side_by_side_lose_nothing(path):
    root, measured = Path(__file__).parents[3], 0
    code = f"import sys; sys.path.insert(0, {str(root)!r})\n{IMPORTER}"
    with Store(path, "survey") as store, subprocess.Popen([sys.executable, "-c", code, path]) as importer:
        while True:
            measured += 1
            store.add(basin(str(measured)))
            try:
                assert importer.wait(0.01) == 0
                break
            except subprocess.TimeoutExpired:
                continue
    with Store(path, "write") as store:  # which checks every page
        assert store.count() == measured + 20
