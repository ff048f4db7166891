"""A crew's day, on a trailer that drops by itself."""

import asyncio
import html
import re
import threading
from datetime import timedelta
from pathlib import Path

import pytest

from fieldinv._base.errors import StoreError
from fieldinv.io.exports.exporting import rows
from fieldinv.store import Store
from tests.trailers import UNFITTED, drop
from tests.tui.app.crew import at_work
from tests.tui.app.test_job import keyed

RIGS = Path(__file__).parents[2] / "inputs" / "rigs"
SEQUENCE = {"seating": 1, "repeats": 1, "loads": ["30 kN", "50 kN"]}


async def falls(crew, *loads):
    survey = crew.workspace.survey
    await asyncio.to_thread(drop, survey.instrument, *loads, at=survey.chainage)
    await crew.until(lambda: not survey.instrument.kept)


async def arms(crew):
    instrument, asked = crew.workspace.instrument, []
    await asyncio.to_thread(drop, instrument)
    instrument.simulator.trailer.told = asked.append
    await crew.tap("space")
    await crew.until(lambda: asked)


async def station(crew):
    """One press, and the trailer's own order of drops."""
    await arms(crew)
    await falls(crew, 40, 50, 30)
    await crew.settle()
    await crew.sees("Test the next")


@pytest.mark.parametrize(
    ("rig", "size", "units", "spacing", "seventh"),
    [("sim:fwd-ni", (80, 24), (), "25", "150 m"), ("sim:fwd-serial", (120, 36), ("right",), "80", "4+80")],
)
async def test_a_day_of_ten_stations(plan_file, home, rig, size, units, spacing, seventh):
    plan = plan_file(sequence=SEQUENCE, method="static", layer={"subgrade": {"below": "same"}})
    async with at_work(rig, plan, size=size) as crew:
        job = ("ctrl+n", ["Mill Lane"], "enter", ["AM"], "enter", ["L1"], "enter", *units, "up", "up", "up")
        assert await keyed(crew, *job, "up", [spacing], "enter") <= 15
        for _ in range(3):
            await station(crew)
        await crew.command("skip")
        await crew.sees("Station 4 at")
        await crew.press("down", "enter")
        await station(crew)
        await crew.command("redo")
        await station(crew)
        await crew.command("lane")
        await crew.fill("L2")
        await crew.sees("lane L1 (then L2)")
        await station(crew)
        await arms(crew)
        await falls(crew, 40, 50)
    async with at_work(size=size) as crew:
        await crew.sees(f"Station 7 at {seventh}, lane L2 Mill Lane")
        await crew.sees("Drop 2 of 2")
        await arms(crew)
        await falls(crew, 30)
        await crew.settle()
        for _ in range(3):
            await station(crew)
        assert ("Station Lane" in crew.prose) == (size[0] > 80)
        await crew.press("E")
        await crew.sees("a checked backup")
    backup, page, workbook = sorted((home / "Mill Lane").iterdir())
    assert [each.suffix for each in (backup, page, workbook)] == [".db", ".html", ".xlsx"]
    verdicts = ["go", "go", "no-go", None, *["go"] * 6]
    assert [
        (row["station"], row["lane"], row["verdict"], row["records"]) for row in rows(backup, "stations")
    ] == [
        (str(number), "L1" if number < 6 else "L2", verdict, 2 if verdict else 0)
        for number, verdict in enumerate(verdicts, 1)
    ]
    with Store(backup, "read") as store:
        assert (store.count(), store.strays(store.last_measured().id)) == (30, [])
        tests = [each for each in store.entries() if each.role == "test" and each.result]
        assert [each.target_load for each in tests] == pytest.approx(
            [each.result.load for each in tests], rel=0.02
        )
    report = page.read_text(encoding="utf-8")
    results = report.partition("Results by station")[2].partition("</section>")[0]
    named = re.findall(r"<tr><td class=\"text\">(?:<a [^>]*>|Station )?(\d+)", results)
    assert sorted(map(int, named)) == list(range(1, 11))
    assert "Skipped: Parked vehicle" in html.unescape(results)
    assert "different plans" not in report


async def test_impacts_while_unarmed_ring_and_wait_behind_a_dialog_and_a_restart(plan_file, monkeypatch):
    plan, rings = plan_file(sequence=SEQUENCE, **UNFITTED), []
    async with at_work("sim:fwd-ni", plan) as crew:
        monkeypatch.setattr(crew.app.work, "_bell", lambda: rings.append(1))
        await arms(crew)
        await crew.tap("o")
        await falls(crew, 40, 30, 50, 40, 30)
        await crew.until(lambda: rings)
        await crew.find("Patch")
        await crew.sees("2 impacts have no station")
        monkeypatch.setattr(crew.app.work.survey, "keep_strays", bool)
        await asyncio.to_thread(drop, crew.workspace.instrument, 50)
        monkeypatch.delattr(crew.app.work.survey, "keep_strays")
        crew.app.work.listen = bool  # it is still in memory when the app ends
    async with at_work() as crew:
        await crew.sees("3 impacts have no station")
        await crew.press("enter", "escape")
        assert len(crew.workspace.survey.strays) == 3
        await crew.press("enter")
        await crew.sees("Station 2 at 25 m, which is on the screen")
        await crew.press("enter")
        await crew.sees("25 m GO")
        assert [(each.station, each.site.note) for each in crew.entries()] == [("1", "Patch")] * 2 + [
            ("2", "")
        ] * 2
        await falls(crew, 40)
        await crew.sees("1 impact has")
        await crew.press("enter", "down", "down", "enter")
        assert "no station yet" not in crew.text
        await crew.press("z")
        await crew.sees("1 impact has")


async def test_impacts_during_the_set_up_are_stored_at_once_and_go_to_the_job_that_is_begun(plan_file):
    async with at_work("sim:fwd-ni", plan_file(sequence={"seating": 0, "repeats": 1}, **UNFITTED)) as crew:
        await crew.press("space")
        await falls(crew, 30)
        await crew.command("a rig")
        await crew.press("enter")
        store, earlier = crew.workspace.store, crew.workspace.chosen.id
        await asyncio.to_thread(drop, crew.workspace.instrument, 40, 50)
        await crew.until(lambda: len(store.strays(earlier)) == 3)
        await crew.sees("An impact is stored")
        await crew.press("ctrl+n")
        await crew.fill("Mill Lane")
        await crew.sees("2 impacts have no station")
        assert len(store.strays(earlier)) == 1
        await arms(crew)
        await crew.tap("q")
        await crew.sees("The rig is armed")


async def test_the_banner_says_when_an_impact_would_be_lost(plan_file, monkeypatch):
    def full(*_):
        raise StoreError("the disk is full")

    monkeypatch.setattr("fieldinv_tui.app.fieldwork._RETRY_SECONDS", 0.3)
    async with at_work("sim:fwd-ni", plan_file(**UNFITTED)) as crew:
        with monkeypatch.context() as patch:
            patch.setattr(Store, "add_stray", full)
            await asyncio.to_thread(drop, crew.workspace.instrument, 40)
            await crew.sees("An impact now would not be stored. The disk is full")
            await crew.press("q")
            await crew.sees("only in memory: 1 impact")
            await crew.press("escape")
        await crew.sees("1 impact has no station")
        broken = crew.workspace.instrument.connect()
        broken.close()
        await crew.sees("The device was closed")
        await crew.until(lambda: "not be stored" not in crew.text)
        await falls(crew, 40)
        await crew.sees("2 impacts have no station")


async def test_the_table_marks_the_suspect_cell_and_the_key_line_has_only_what_works(plan_file):
    async with at_work("sim:fwd-ni", plan_file(sequence=SEQUENCE | {"seating": 0}, **UNFITTED)) as crew:
        assert crew.text.splitlines()[-1].split()[:4] == ["n", "Skip", "l", "Lane"]
        crew.workspace.instrument.inject("dead")
        await arms(crew)
        await falls(crew, 30)
        await crew.sees("Drop 1: sensor 3 is dead")
        assert "esc Disarm" in crew.text.splitlines()[-1]
        await crew.tap("R", "n", "plus")
        await falls(crew, 50)
        await crew.settle()
        await crew.sees("RETEST: sensor 3 is dead")
        failed, sound, owed = crew.text.partition("sensor, µm\n")[2].splitlines()[:3]
        assert ["!" in cell for cell in failed.split()[3:12]] == [False, False, True, *[False] * 6]
        assert (len(sound.split()), owed.split()) == (11, ["3", "(30.0)", "to", "come"])
        assert not re.search("Method|History|How sure|Undo|Disarm", crew.text)


async def test_keys_add_a_drop_step_back_and_undo(plan_file):
    async with at_work("sim:fwd-ni", plan_file(sequence={"seating": 0, "repeats": 1}, **UNFITTED)) as crew:
        await crew.press("o")
        await crew.find("before any drop")
        await crew.press("space")
        await crew.command("extra drop")
        await crew.press("down", "enter")
        await crew.fill("5000")
        await crew.sees("at most")
        await crew.fill("55")
        assert [(each.target_load, each.site.note) for each in crew.entries()] == [
            (load, "before any drop") for load in (40e3, 55e3)
        ]
        await crew.press("r", "z")
        assert [each.rejected for each in crew.entries()] == [None] * 3
        await crew.press("n", "z")
        await crew.sees("Station 1 at")
        await crew.press("n", "n", "escape")
        await crew.sees("Station 2 at")
        await crew.press("space", "space", "b", "b")
        await crew.sees("Station 1 at")
        await crew.sees("Test the next, at 75 m")
        await crew.press("space", "l")
        await crew.fill("R2", "9")
        await crew.sees("Expected station 5")
        await crew.fill("R2", "3")
        await crew.sees("Station 4 at 75 m, lane R2")
        assert [each.lane for each in crew.workspace.store.stations()] == ["", "", "R2", "R2"]


async def test_a_note_stays_at_its_station_though_the_disk_is_slow_and_the_next_key_quick(plan_file):
    async with at_work("sim:fwd-ni", plan_file(sequence={"seating": 0, "repeats": 1}, **UNFITTED)) as crew:
        await crew.press("space", "o")
        written = threading.Event()
        crew.app.jobs.start("store", "", lambda _: written.wait())
        await crew.tap("enter", "n", "space")
        written.set()
        await crew.settle()
        assert [(each.station, each.site.note) for each in crew.entries()] == [("1", "Cracking"), ("2", "")]


async def test_the_screen_outlives_a_move_in_the_middle_of_its_drawing(plan_file, monkeypatch):
    async with at_work("sim:fwd-ni", plan_file(**UNFITTED)) as crew:
        monkeypatch.setattr(type(crew.workspace.survey), "judged", True)
        await crew.press("u")
        await crew.sees("Station 1 at 0+00")


async def test_a_typed_temperature_shows_its_age_and_is_asked_for_again(plan_file):
    async with at_work("sim:fwd-ni", plan_file(**UNFITTED)) as crew:
        await crew.press("t")
        await crew.fill("21")
        await crew.sees("Air: 21.0 °C (0 min)")
        typed = crew.workspace.survey.typed
        typed |= {name: each._replace(at=each.at - timedelta(minutes=70)) for name, each in typed.items()}
        await crew.sees("A temperature is 70 min old. Measure again, and press t.")
        await crew.press("t", "ctrl+s")
        assert "Measure again" not in crew.text


async def test_a_core_is_asked_for_on_the_banner_settles_the_station_and_outlasts_a_restart():
    async with at_work("sim:fwd-ni", RIGS / "plan-thin.toml") as crew:
        await crew.press("space")
        assert re.search(r"UNSURE.*Take a core, then press C.*Road ", crew.prose)
        await crew.press("C")
        await crew.fill("6")
        assert "Take a core" not in crew.text
        thickness = crew.workspace.survey.answer.estimate("asphalt.thickness")
        assert thickness.value == pytest.approx(0.1524, rel=0.03)
    async with at_work("sim:fwd-ni", RIGS / "plan-thin.toml") as crew:
        assert len(crew.workspace.survey.plan.thicknesses.cores) == 1


async def test_what_the_job_form_changed_outlasts_a_restart_until_the_plan_file_changes(plan_file):
    async with at_work("sim:fwd-ni", plan_file(units="metric")) as crew:
        job = ("ctrl+n", ["Mill Lane"], *["enter"] * 3, "right", *["enter"] * 4, ["12"], "ctrl+s")
        await keyed(crew, *job)
        await crew.sees("at least 12.0 ksi")
    for plan in (plan_file(units="metric"), None, plan_file(units="metric")):
        async with at_work("sim:fwd-ni", plan) as crew:
            await crew.sees("at least 12.0 ksi")
            assert ("The job's own" in crew.prose) == bool(plan)
    stricter = plan_file(units="metric", accept=[{"quantity": "subgrade.modulus", "min": "95 MPa"}])
    async with at_work("sim:fwd-ni", stricter) as crew:
        await crew.sees("at least 95.0 MPa")


async def test_an_unsure_station_is_told_what_would_settle_it_and_a_person_may_decide(plan_file):
    """The simulated asphalt is 150 mm thick."""
    rule = {"quantity": "asphalt.thickness", "min": "149 mm"}
    lots = {"accept": [{"quantity": "subgrade.modulus", "min": "40 MPa", "statistic": "mean"}]}
    layers = {"asphalt": {"thickness": ["100 mm", "220 mm"]}, "subgrade": {"below": "same"}}
    plan = plan_file(
        sequence={"seating": 0, "repeats": 1}, method="static", layer=layers, accept=[rule], lots=lots
    )
    async with at_work("sim:fwd-ni", plan) as crew:
        await crew.press("space")
        assert re.search(
            r"UNSURE.*More drops will not help. A .* settle it \d times in 10. Press a.", crew.prose
        )
        await crew.sees("1 station")
        await crew.press("exclamation_mark", "right", "enter")
        await crew.fill("AM", "It is a lay-by")
        assert re.search(r"UNSURE.*AM decided", crew.prose)
        assert "Press a" not in crew.prose


async def test_a_walkaway_says_when_it_may_end_and_stays_ended(plan_file, tmp_path):
    known = [
        {"name": "asphalt", "modulus": ["1 GPa", "15 GPa"], "thickness": "150 mm", "density": "2300 kg/m3"},
        {"name": "base", "modulus": "330 MPa", "thickness": "300 mm"},
        {"name": "subgrade", "modulus": "110 MPa"},
    ]
    rules = [{"quantity": "asphalt.modulus", "min": "1500 MPa"}]
    line = {"offsets": [f"{100 * n} mm" for n in range(1, 21)]}
    plan = plan_file(
        "walkaway",
        sequence={"repeats": 1},
        geometry=line,
        layer=known,
        accept=rules,
        errors={"poor_fit": 0.4},
    )
    async with at_work("sim:walkaway-ni", plan, tmp_path / "line.db") as crew:
        await crew.press(*["space"] * 17)
        await crew.sees("More offsets will not change the verdict, GO")
        await crew.press("a")
        await crew.sees("Test the next")
        assert (len(crew.entries("blow")), crew.entries()[-1].station_verdict) == (17, "go")
    async with at_work("sim:walkaway-ni", plan, tmp_path / "line.db") as crew:
        await crew.sees("Station 2")
