"""What can befall a survey short of a kill. Each takes an empty folder, and asserts how it must end."""

import os
import signal
import sqlite3
import subprocess
import time
from contextlib import closing

from fieldinv import Store
from fieldinv.survey.field.session import Session
from fieldinv.survey.field.unattended import run_station
from fieldinv_tui.survey.instrument import OperatedRig
from fieldinv_tui.survey.rigs import choose_rig, plan_text
from tests.season.audit import audit, beside
from tests.season.kills import Backup, Victim, wait_for_opening
from tests.season.processes import Run, finished, until
from tests.season.terminal import Terminal, drops_in, drops_on
from tests.trailers import linear_plan


def acquire(db, rig="sim:fwd-serial", stations=1000):
    return "acquire", "--rig", rig, "--db", db, "--stations", stations, "--json"


def stop(run, number):
    """Ctrl+C and a hang-up reach every process of the terminal's; a request to end reaches one."""
    (os.kill if number == signal.SIGTERM else os.killpg)(run.process.pid, number)
    assert run.end() == 130, run.said
    assert "Stopped" in run.said


def survey_stopped(folder, number, rig, delay=0.0):
    db = folder / "road.db"
    with Run(*acquire(db, rig)) as run:
        run.next_line()
        time.sleep(delay)
        stop(run, number)
    assert beside(db) == []
    audit(db, run.shown)


def short_survey_stopped(folder, number):
    with Run("--rig", "sim:fwd-serial", cwd=folder) as run:
        assert run.next_line().startswith("SIMULATED")
        stop(run, number)
    assert not list(folder.iterdir())


def reanalysis_stopped(folder, number):
    victim = Victim(folder)
    victim.imported()
    with Run("reanalyse", "--db", victim.db, "--plan", victim.plan, "--jobs", 2) as run:
        with Store(victim.db, "read") as store:
            until(lambda: store.entry(1).result)
        stop(run, number)
    assert (audit(victim.db), beside(victim.db)) == (victim.rows, [])


def backup_stopped(folder):
    victim = Backup(folder, rows=30_000)
    with Run(*victim.words(None), "--db", victim.db) as run:
        wait_for_opening(run, victim.target)
        stop(run, signal.SIGTERM)
    assert beside(victim.target) == []


def pipe_closed(folder):
    db = folder / "road.db"
    with Run(*acquire(db)) as run:
        run.next_line()
        run.process.stdout.close()
        assert run.end() == 1
        assert "reading the output has closed" in run.said
    assert beside(db) == []
    audit(db, run.shown)


def locked_by_another_program(folder):
    db = folder / "road.db"
    with Run(*acquire(db)) as run:
        run.next_line()
        with closing(sqlite3.connect(db, timeout=60, isolation_level=None)) as other:
            other.execute("BEGIN IMMEDIATE")
            assert run.end() == 1
            assert "locked by another program; close" in run.said
            office = Victim(folder, rows=3)
            for words in (acquire(db), ("invert", office.table, "--plan", office.plan, "--db", db)):
                status, said, _ = finished(*words)
                assert (status, "locked by another program; close" in said) == (1, True), said
    status, said, shown = finished(*acquire(db, stations=1))
    assert status == 0, said
    audit(db, run.shown + shown)


def cable_pulled(folder, rig, stations):
    """Twice a station. Returns how many records it cut short."""
    plan = linear_plan().revised(sequence={"seating": 0, "spacing": "1 mm"})
    db, shown = folder / "road.db", []
    with OperatedRig(choose_rig(rig)) as instrument, Store(db, "survey") as store:
        survey = Session(instrument, store, plan)
        for _ in range(stations):
            sound = 0
            for result in run_station(survey):
                shown.append(result.id)
                sound += not result.failed
                if not result.failed and sound < 3:
                    instrument.inject("cable-pulled")
            survey.next_station(0.0)
        assert [(each.accepted, each.verdict) for each in store.stations()] == [(3, "go")] * stations
        assert all(store.result(record_id) for record_id in shown)
    return audit(db) - 3 * stations


def first_verdict(app):
    def is_shown():
        screen = app.screen
        # Any other press might come just after the verdict, and move on.
        if "READY" in screen or "NOT STORED" in screen:
            app.press("Space")
            time.sleep(0.5)
        return ("1", "go") in drops_on(screen)

    app.sees("Station")
    until(is_shown, "a verdict")


def app_stopped(folder, number):
    db = folder / "road.db"
    with Terminal("--rig", "sim:fwd-serial", "--db", db) as app:
        first_verdict(app)
        seen = drops_on(app.screen)
        app.signal(number)
        assert "Traceback" not in app.screen
        assert "Stopped" in app.screen, app.screen
    assert beside(db) == []
    assert seen <= drops_in(db)


def app_loses_its_terminal(folder):
    db = folder / "road.db"
    with Terminal("--rig", "sim:fwd-serial", "--db", db) as app:
        first_verdict(app)
        seen = drops_on(app.screen)
    assert beside(db) == []
    assert seen <= drops_in(db)


def second_copy(folder):
    db = folder / "road.db"
    with Terminal("--rig", "sim:fwd-ni", "--db", db) as first:
        first_verdict(first)
        with Terminal("--rig", "sim:fwd-ni", "--db", db) as second:
            second.sees("another copy of fieldinv is surveying")
        status, said, _ = finished(*acquire(db))
        assert (status, "another copy of fieldinv" in said) == (1, True), said
        assert finished("backup", folder / "copy.db", "--db", db)[0] == 0
        first.press("Space")
        until(lambda: ("2", "go") in drops_on(first.screen))
        seen = drops_on(first.screen)
        first.press("q")
        first.sees("The records are in")
    assert seen <= drops_in(db)
    assert 2 <= audit(folder / "copy.db") <= audit(db)


def mount(folder, options):
    """Only in a mount namespace of our own."""
    subprocess.run(["mount", "-t", "tmpfs", "-o", options, "tmpfs", folder], check=True)


def fill(folder):
    with (folder / "ballast").open("ab", buffering=0) as ballast:
        while os.statvfs(folder).f_bavail:
            ballast.write(bytes(4096))


def disk_fills(folder, kilobytes):
    mount(folder, f"size={kilobytes}k")
    db, plan = folder / "road.db", folder / "plan.toml"
    plan.write_text(linear_plan().as_toml(), encoding="utf-8")
    status, said, shown = finished(*acquire(db), "--plan", plan)
    assert (status, "the disk is full; free some space" in said) == (1, True), said
    fill(folder)
    status, said, listed = finished("list", "--db", db, "--json")
    assert status == 0, said
    assert {line["id"] for line in shown} <= {line["id"] for line in listed}
    mount(folder, "remount,size=20m")
    audit(db, shown)
    return shown


def office_on_a_full_disk(folder):
    shown, db = disk_fills(folder, 900), folder / "road.db"
    status, said, more = finished(*acquire(db, stations=1))
    assert status == 0, said
    plan = folder / "plan.toml"
    plan.write_text(plan_text("fwd"), encoding="utf-8")
    fill(folder)
    before = sorted(folder.iterdir())
    for words in (
        ("backup",),
        ("report", folder / "road.html"),
        ("export", folder / "road.xlsx"),
        ("reanalyse", "--plan", plan, "--again", "--jobs", 1),
        acquire(db),
    ):
        status, said, _ = finished(*words, "--db", db, env={"FIELDINV_LOG_DIR": str(folder.parent)})
        assert (status, "space" in said) == (1, True), (words, said)
        assert sorted(folder.iterdir()) == before, words
    with (folder / "output").open("wb") as output:
        status, said, _ = finished("list", "--db", db, stdout=output, env={"FIELDINV_LOG_DIR": str(folder)})
    assert (status, "output cannot be written" in said) == (1, True), said
    audit(db, shown + more)


def app_on_a_full_disk(folder):
    mount(folder, "size=3m")
    db = folder / "road.db"
    with Terminal("--rig", "sim:fwd-ni", "--db", db) as app:
        app.sees("Station")
        fill(folder)
        until(lambda: "the disk is full" in app.prose or app.press("Space") or time.sleep(2))
        assert "held in memory" in app.prose, app.screen
        (folder / "ballast").unlink()
        app.press("Enter")
        first_verdict(app)
        seen = drops_on(app.screen)
        app.press("q")
        app.sees("The records are in")
    assert seen <= drops_in(db)
    audit(db)


def drive_turns_read_only(folder, after_a_kill):
    """As a memory stick does with its switch set. After a kill the file is still in its logging mode."""
    mount(folder, "size=20m")
    db = folder / "road.db"
    with Run(*acquire(db)) as run:
        run.next_line()
        run.process.send_signal(signal.SIGKILL if after_a_kill else signal.SIGINT)
        run.end(killed=True)
    if after_a_kill == "alone":  # the file was copied without its log
        for name in beside(db):
            (folder / name).unlink()
    mount(folder, "remount,ro")
    status, said, _ = finished(*acquire(db))
    assert (status, "read-only; allow writing" in said) == (1, True), said
    copy = folder.with_name(f"{folder.name}-copy.db")
    status, said, _ = finished("backup", copy, "--db", db)
    assert status == 0, said
    assert audit(copy, [] if after_a_kill == "alone" else run.shown) >= 2
