"""Each command that writes, killed while it has the survey file open, and the file checked afterwards."""

import json
import shutil
import time
from contextlib import suppress
from pathlib import Path

import psutil

from fieldinv import Store
from fieldinv.survey.outdated import device_in_force
from fieldinv_tui.survey.rigs import plan_text
from tests.season.audit import audit, beside
from tests.season.kept_values import KEPT
from tests.season.processes import PATIENCE, Run, until
from tests.trailers import linear_plan

FWD_RIGS = ("sim:fwd-ni", "sim:fwd-serial")
AIMED = 0.7
"""The share of kills that come as the file changes. At random moments, few would fall inside a commit."""


def basin_table(path, rows, centre=400):
    lines = (f"{row // 3 + 1},40,{centre + row / 100},280,180,120,70" for row in range(rows))
    heading = "station,load [kN]," + ",".join(f"D{number} [um]" for number in range(1, 6))
    path.write_text("\n".join([heading, *lines]), encoding="utf-8")
    return path


def basin_plan(path):
    geometry = '[geometry]\nplate_radius = "150 mm"\noffsets = ["0 m", "0.3 m", "0.6 m", "0.9 m", "1.5 m"]\n'
    path.write_text(f"{plan_text('fwd')}\n{geometry}", encoding="utf-8")
    return path


def short_plan(folder, test):
    """With few impacts a station, more of the kills fall where a station ends."""
    sequence = {"seating": 0, "repeats": 2} if test == "fwd" else {"repeats": 1, "positions": 12}
    path = folder / f"{test}.toml"
    path.write_text(linear_plan(test).revised(sequence=sequence).as_toml(), encoding="utf-8")
    return path


def wait_for_opening(run, db):
    def opened():
        with suppress(psutil.Error):
            return any(each.path.startswith(str(db.resolve())) for each in process.open_files())

    process = psutil.Process(run.process.pid)
    until(lambda: run.process.poll() is not None or opened(), "the survey file to be opened")


def wait_for_changes(run, paths, count):
    """Until some files have been seen to change so many times. One commit changes them several times."""

    def state(path):
        with suppress(OSError):
            found = path.stat()
            return found.st_size, found.st_mtime_ns

    last, deadline = [state(path) for path in paths], time.monotonic() + PATIENCE
    while count and run.process.poll() is None:
        assert time.monotonic() < deadline, "the survey file does not change"
        time.sleep(0.0005)
        now = [state(path) for path in paths]
        count, last = count - (now != last), now


class Victim:
    """A command, and what must hold after any kill of it."""

    changes = 4
    """An aimed kill comes within so many changes of the file."""
    seconds = 0.3
    """Any other comes within so long of the file's opening."""

    def __init__(self, folder, start=Run, rows=300):
        self.folder, self.db, self.rows, self._start = folder, folder / "road.db", rows, start
        self.table, self.plan = basin_table(folder / "basins.csv", rows), basin_plan(folder / "plan.toml")
        self.shown = []
        """What was printed since the file was begun."""
        self.results_shown = self.journals_left = 0

    def kill(self, random):
        """Returns whether the kill came before the command's own end."""
        words, output = self.words(random), self.folder / "output"
        with output.open("wb") as stdout, self._start(*words, "--db", self.db, stdout=stdout) as run:
            if random.uniform() < AIMED:
                self.wait_for_writing(run, random)
            else:
                wait_for_opening(run, self.db)
                time.sleep(random.uniform(0, self.seconds))
            run.process.kill()
            status = run.end(killed=True)
            assert "Error" not in run.said, run.said
        lines = output.read_text(encoding="utf-8").splitlines(keepends=True)
        printed = [json.loads(line) for line in lines if line.startswith("{") and line.endswith("\n")]
        self.shown += printed
        self.results_shown += len(printed)
        self.journals_left += Path(f"{self.db}-journal").exists()
        self.check()
        if status == 0:
            self.check_ending()
        return status != 0

    def wait_for_writing(self, run, random):
        paths = [Path(f"{self.db}{end}") for end in ("", "-wal", "-journal")]
        wait_for_changes(run, paths, random.integers(1, self.changes + 1))

    def check(self):
        """On a copy, so that the next run meets the file as the kill left it."""
        copy = self.folder / "copy"
        copy.mkdir()
        for each in self.folder.glob(f"{self.db.name}*"):
            shutil.copy(each, copy)
        if self.db.exists():
            self.check_copy(copy / self.db.name)
        shutil.rmtree(copy)

    def check_copy(self, db):
        audit(db, self.shown)

    def check_ending(self):
        """What must hold once the command has reached its own end."""

    def finish(self, *words, db=None):
        with self._start(*words, "--db", db or self.db) as run:
            assert run.end() == 0, run.said

    def begin_again(self, original=None):
        """With no file, or a copy of one. A file that only grew would make each check slower."""
        for name in [self.db.name, *beside(self.db)]:
            self.db.with_name(name).unlink(missing_ok=True)
        self.shown = []
        if original:
            shutil.copyfile(original, self.db)

    def imported(self):
        if not self.db.exists():
            self.finish("import", self.table, "--plan", self.plan)

    def surveyed(self, stations, *others):
        """A file of simulated drops, and of tests by other rigs, which is measured only once."""
        original = self.folder / "original.db"
        for rig in () if original.exists() else (FWD_RIGS[0], *others):
            plan = short_plan(self.folder, rig.removeprefix("sim:").partition("-")[0])
            self.finish("acquire", "--rig", rig, "--plan", plan, "--stations", stations, db=original)
        return original


def answers(db):
    """Each station's verdict and moduli, and what its survey says of the device."""
    with Store(db, "read") as store:
        found = store.stations(quantities=["asphalt.modulus", "subgrade.modulus"])
        device = device_in_force(store, found[0].survey_id)
    return [(each.verdict, each.fitted_together, each.estimates) for each in found], device and device.gains


class Acquire(Victim):
    """Each run resumes the last one's survey, through its stations' fits and its device's estimates."""

    changes, seconds = 16, 1.0
    test, rigs, accepted, results_a_file = "fwd", FWD_RIGS, 2, 13

    def words(self, random):
        if len(self.shown) >= self.results_a_file:
            self.begin_again()
        if self.test == "fwd" or not self.db.exists():  # a line of blows must keep its sample rate
            self.rig = random.choice(self.rigs)
        plan = short_plan(self.folder, self.test)
        return "acquire", "--rig", self.rig, "--plan", plan, "--stations", 1000, "--json"

    def check_copy(self, db):
        audit(db, self.shown)
        with Store(db, "read") as store:
            stations = store.stations()
        for station in stations[:-1]:
            assert (station.accepted, bool(station.verdict)) == (self.accepted, True), "one was not resumed"
            assert station.fitted_together or self.test != "fwd", "a station's fit was skipped"
        final = {line["station"]: line["station_verdict"] for line in self.shown if line["station_done"]}
        assert final.items() <= {each.name: each.verdict for each in stations}.items()


class Walkaway(Acquire):
    changes, seconds = 40, 2.0
    test, rigs, accepted, results_a_file = "walkaway", ("sim:walkaway-ni", "sim:walkaway-serial"), 1, 2


class Import(Victim):
    """Into a new file, so that the making of its tables is killed too."""

    changes = 8

    def words(self, random):
        self.begin_again()
        return "import", self.table, "--plan", self.plan

    def check_copy(self, db):
        assert audit(db) in (0, self.rows), "part of a file was imported"


class Replace(Victim):
    """`import --replace`, over stations that have been analysed."""

    changes, seconds = 3, 0.03

    def words(self, random):
        original = self.folder / "original.db"
        if not original.exists():
            self.finish("invert", basin_table(self.table, 9), "--plan", self.plan, db=original)
        self.begin_again(original)
        return "import", basin_table(self.table, 9, centre=450), "--plan", self.plan, "--replace"

    def check_copy(self, db):
        with Store(db, "read") as store:
            counting = [entry.id for entry in store.entries() if not entry.rejected]
            verdicts = {station.verdict for station in store.stations()}
        assert (audit(db), counting) in [(9, [*range(1, 10)]), (18, [*range(10, 19)])], "half was replaced"
        assert counting[0] == 1 or verdicts == {None}, "a verdict outlived its drops"


class Invert(Victim):
    changes, seconds = 60, 1.0

    def words(self, random):
        if random.uniform() < 0.3:
            self.begin_again()
        return "invert", basin_table(self.table, 6), "--plan", self.plan, "--json"

    def check_copy(self, db):
        assert audit(db, self.shown) in (0, 6), "records were stored in part, or twice"

    def check_ending(self):
        assert [fitted for _, fitted, _ in answers(self.db)[0]] == [True, True]


class Reanalyse(Victim):
    """Run again after each kill, it must end with the answers of a run that was never stopped."""

    changes, seconds = 10, 0.5
    unbroken = None

    def words(self, random):
        words = "reanalyse", "--seed", 1, "--jobs"
        if self.unbroken is None:
            self.begin_again(self.surveyed(3))
            self.finish(*words, 1)
            self.unbroken = answers(self.db)
            assert self.unbroken[1], "the survey is too short to tell its device"
            self.begin_again(self.surveyed(3))
        return *words, 2 if random.uniform() < 0.05 else 1

    def check_copy(self, db):
        assert audit(db) == 6

    def check_ending(self):
        assert answers(self.db) == self.unbroken
        self.begin_again(self.surveyed(3))


class Reject(Victim):
    """The decision and the station's new fit are two commits. Between them the station must not be `go`."""

    changes, seconds = 6, 0.2

    def words(self, random):
        self.begin_again(self.surveyed(3))
        return "reject", 5

    def check_copy(self, db):
        assert audit(db) == 6
        with Store(db, "read") as store:
            station = store.stations()[-1]
        assert station.fitted_together or (station.accepted, station.verdict) == (1, "unsure")


class Combine(Victim):
    """The survey has joined its tests already, so only another seed gives the command work to do."""

    changes, seconds = 7, 1.0

    def words(self, random):
        self.begin_again(self.surveyed(1, "sim:walkaway-ni"))
        return "combine", "--json", "--seed", 1

    def check_copy(self, db):
        assert audit(db, self.shown) == 15
        if not (finished := self.folder / "finished.db").exists():
            shutil.copyfile(self.surveyed(1), finished)
            self.finish("combine", "--seed", 1, db=finished)
        assert answers(db)[0][0][0] in (answers(finished)[0][0][0], "unsure")
        self.finish("combine", "--seed", 1, db=db)
        assert answers(db) == answers(finished)


class Upgrade(Victim):
    """The first write to a file of format 1."""

    changes, seconds = 3, 0.03

    def words(self, random):
        self.begin_again(KEPT / "version-1.db")
        return "reject", 17

    def check_copy(self, db):
        assert audit(db) == 20
        with Store(db, "read") as store:
            assert [entry.id for entry in store.entries() if entry.rejected] in ([2, 4], [2, 4, 17])


class Backup(Victim):
    seconds = 0.02

    def words(self, random):
        self.imported()
        for left in self.folder.glob("backup.db*"):
            left.unlink()
        self.target = self.folder / "backup.db"
        return "backup", self.target

    def wait_for_writing(self, run, random):
        wait_for_changes(run, [self.folder], random.integers(1, self.changes + 1))

    def check_copy(self, db):
        assert audit(db) == self.rows
        assert not self.target.exists() or audit(self.target) == self.rows, "half a backup has its name"
