"""Each command that writes, killed while it has the survey file open, and the file checked afterwards."""

import shutil
import time
from contextlib import suppress

import psutil

from fieldinv.survey.store import Store
from fieldinv_tui.survey.rigs import SIMULATED_RIGS, plan_text
from tests.season.audit import audit, beside
from tests.season.processes import Run, finished, until


def basin_table(path, rows):
    lines = (f"{row // 3 + 1},40,{400 + row / 100},280,180,120,70" for row in range(rows))
    heading = "station,load [kN]," + ",".join(f"D{number} [um]" for number in range(1, 6))
    path.write_text("\n".join([heading, *lines]), encoding="utf-8")
    return path


def basin_plan(path):
    geometry = '[geometry]\nplate_radius = "150 mm"\noffsets = ["0 m", "0.3 m", "0.6 m", "0.9 m", "1.5 m"]\n'
    path.write_text(f"{plan_text('fwd')}\n{geometry}", encoding="utf-8")
    return path


def wait_for_opening(run, db):
    def opened():
        with suppress(psutil.Error):
            return any(each.path.startswith(str(db.resolve())) for each in process.open_files())

    process = psutil.Process(run.process.pid)
    until(lambda: run.process.poll() is not None or opened(), "the survey file to be opened")


class Victim:
    """A command, and what must hold after any kill of it."""

    span = 1.0
    """A kill comes within so many seconds of the file's opening, or of the first result."""

    def __init__(self, folder, rows=300):
        self.db, self.rows, self.shown = folder / "road.db", rows, []
        self.table, self.plan = basin_table(folder / "basins.csv", rows), basin_plan(folder / "plan.toml")

    def kill(self, random):
        """Returns whether the kill came before the command's own end."""
        with Run(*self.words(random), "--db", self.db) as run:
            wait_for_opening(run, self.db)
            if random.uniform() < 0.75:  # the others fall in the start-up
                self.wait_for_work(run)
            time.sleep(random.uniform(0, self.span))
            landed = run.process.poll() is None
            run.process.kill()
            assert run.end(killed=True) == 0 or landed, run.said
        self.shown += run.shown
        self.check(run.shown)
        return landed

    def wait_for_work(self, run):
        if "--json" in run.process.args:
            run.next_line()

    def check(self, shown):
        """On a copy, so that the next run meets the file as the kill left it."""
        copy = self.db.parent / "copy"
        copy.mkdir()
        for each in self.db.parent.glob(f"{self.db.name}*"):
            shutil.copy(each, copy)
        self.check_copy(copy / self.db.name, shown)
        shutil.rmtree(copy)

    def check_copy(self, db, shown):
        audit(db, shown)

    def imported(self):
        if not self.db.exists():
            assert finished("import", self.table, "--plan", self.plan, "--db", self.db)[0] == 0


class Acquire(Victim):
    span = 2.0

    def wait_for_work(self, run):
        if any("sim:fwd" in word for word in run.process.args):
            run.next_line()
        else:  # among the blows, long before their result
            time.sleep(self.span)

    def words(self, random):
        rig = random.choice(SIMULATED_RIGS, p=[0.44 if "fwd" in rig else 0.04 for rig in SIMULATED_RIGS])
        return "acquire", "--rig", rig, "--stations", 1000, "--json"

    def check_copy(self, db, shown):
        audit(db, self.shown)
        with Store(db, "read") as store:
            for survey in store.surveys():
                counts = {station.accepted for station in store.stations(survey.id)[:-1]}
                assert counts <= {3 if survey.test == "fwd" else 1}, "a station was not resumed"


class Import(Victim):
    span = 0.6

    def words(self, random):
        for name in [self.db.name, *beside(self.db)]:
            self.db.with_name(name).unlink(missing_ok=True)
        return "import", self.table, "--plan", self.plan

    def check_copy(self, db, shown):
        assert audit(db) in (0, self.rows), "part of a file was imported"


class Invert(Victim):
    def words(self, random):
        basin_table(self.table, 60)
        return "invert", self.table, "--plan", self.plan, "--json"

    def check_copy(self, db, shown):
        assert audit(db, self.shown) in (0, 60), "records were stored in part, or twice"


class Reanalyse(Victim):
    def wait_for_work(self, run):
        before = self.db.stat().st_mtime_ns
        until(lambda: run.process.poll() is not None or self.db.stat().st_mtime_ns != before, "a result")

    def words(self, random):
        self.imported()
        return "reanalyse", "--plan", self.plan, "--jobs", random.choice([1, 2]), "--again"

    def check_copy(self, db, shown):
        assert audit(db) == self.rows


class Backup(Victim):
    span = 0.1

    def words(self, random):
        self.imported()
        self.target = self.db.with_name("backup.db")
        self.target.unlink(missing_ok=True)
        return "backup", self.target

    def check_copy(self, db, shown):
        assert audit(db) == self.rows
        assert not self.target.exists() or audit(self.target) == self.rows, "half a backup has its name"
