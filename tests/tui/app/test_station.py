"""The station screen on the simulated FWD."""

import re
from dataclasses import replace

import pytest
from textual.events import Key

from fieldinv import reanalyse
from fieldinv._base.errors import StoreError
from fieldinv.model.plan import Plan
from fieldinv.store import Store
from fieldinv_hil_sim.ground import WEAK_STRETCH
from fieldinv_tui.app import words
from tests.roads import joint_results
from tests.tui.app.crew import at_work
from tests.tui.app.test_day import arms, falls


async def cut_short(crew, count=1):
    """Arm, and disarm before the station is finished."""
    await arms(crew)
    await falls(crew, *[40] * count)
    await crew.until(lambda: len(crew.workspace.survey.taken) == count)
    await crew.press("escape")
    del crew.workspace.instrument.simulator.trailer.told


async def test_the_space_bar_alone_finds_the_weak_stretch(home):
    async with at_work() as crew:
        await crew.sees("No device was found")
        await crew.sees("(an example)")
        while "NO-GO ·" not in crew.text:
            await crew.sees("SIMULATED")
            await crew.sees("SPACE")
            assert crew.workspace.survey.chainage < WEAK_STRETCH[1]
            await crew.press("space")
        await crew.sees("Weak at 50 m")
        await crew.sees("probability of passing under 1 %")
        for shown in ("Load (kN)", "Time (ms)", "x fit", "Offset (mm)", "not met", "? Help"):
            await crew.sees(shown)
        await crew.press("s")
        await crew.sees("2 GO")
        await crew.sees("1 NO-GO")
    with Store(home / "simulated.db", "read") as store:
        assert [station.verdict for station in store.stations()] == ["go", "go", "no-go"]


async def test_a_hurried_space_bar_does_not_sweep_the_verdict_away(one_drop, held, monkeypatch):
    monkeypatch.setattr("fieldinv_tui.app.fieldwork.monotonic", lambda: now)
    now = 0.0
    async with at_work("sim:fwd-serial", one_drop) as crew:
        released = held()
        await crew.tap("space")
        await crew.sees("STAY")
        await crew.tap("space")
        released.set()
        await crew.settle()
        await crew.press("space")
        assert "Station 1" in crew.text
        assert "GO ·" in crew.text
        now = 2.0
        await crew.press("space")
        await crew.sees("Station 2")


async def test_single_keys_reject_accept_repeat_annotate_and_move_on(one_drop):
    async with at_work("sim:fwd-serial", one_drop) as crew:
        await crew.press("space", "x", "enter")
        await crew.sees("Give a reason")
        await crew.fill("plate on [b]a crack[/b]")
        assert crew.entries()[0].rejected == "plate on [b]a crack[/b]"
        await crew.sees("plate on [b]a crack[/b]")
        assert "GO ·" not in crew.text
        await crew.press("x")
        await crew.sees("GO ·")
        await crew.press("r")
        assert [entry.rejected for entry in crew.entries()] == ["Repeated", None]

        await crew.press("o")
        await crew.find("[red]wet[/] [@click=app.quit]x")
        await crew.sees("[red]wet[/] [@click=app.quit]x")
        await crew.press("u", "t")
        await crew.fill("500")
        await crew.sees("Expected a temperature")
        await crew.tap("up")
        await crew.fill("68")
        assert crew.entries()[1].site.air_temperature == pytest.approx(20)
        await crew.sees("air 68.0 °F")
        await crew.sees("must be at least 8.70 ksi")

        await crew.press("n")
        await crew.sees("Station 2 at 0+82")
        await crew.press("c")
        await crew.fill("60 m")
        await crew.press("space")
        await crew.sees("NO-GO ·")
        assert crew.entries()[-1].site.chainage == 60


async def test_a_reversed_sensor_is_a_retest_until_it_is_left_out(one_drop):
    async with at_work("sim:fwd-ni", one_drop) as crew:
        crew.workspace.instrument.inject("reversed")
        await crew.press("space")
        await crew.sees("RETEST: sensor 3 is reversed")
        await crew.sees("and repeat the drop. To go on without it, press the minus key.")
        assert "PASS" not in crew.text
        await crew.press("3")
        assert "geometry" not in crew.text
        await crew.press("x")
        await crew.sees("cannot count")
        await crew.press("minus", "enter")
        await crew.sees("GO ·")
        await crew.sees("sensor 3 out")


async def test_a_window_is_tried_and_changes_nothing_until_it_is_kept(one_drop):
    async with at_work("sim:fwd-ni", one_drop) as crew:
        await crew.press("space", "w")
        await crew.sees("Windowed spectrum")
        await crew.press("shift+left", "down", "down", "shift+left", "space")
        await crew.sees("This window: would be GO")
        assert len(crew.workspace.store.results(1)) == 1
        await crew.press("k", "down", "enter")
        before, after = (result.details["window"] for result in crew.workspace.store.results(1))
        assert after["time"][1] < before["time"][1] - 0.005
        assert after["band"][1] < before["band"][1] - 10
        await crew.press("space")
        assert crew.entries()[-1].result.details["window"]["time"] == pytest.approx(after["time"])


async def test_looking_changes_no_verdict_and_a_kept_method_can_be_undone(plan_file, monkeypatch):
    async with at_work("sim:fwd-ni", plan_file(sequence={"seating": 0, "repeats": 2}), size=(80, 36)) as crew:
        await crew.press("space")
        await crew.sees("SOIL It stiffens with depth")
        store = crew.workspace.store
        answer = store.station_result(1).parameters
        with monkeypatch.context() as patch:  # a real profile takes too long, and is tried in the office
            unsure = replace(store.result(2), method="profile", verdict="unsure")
            patch.setattr("fieldinv.analysis.pipeline.invert", lambda *_, **__: unsure)
            await crew.press("m", "end", "enter")
            await crew.sees("A trial by profile. It does not count.")
        await crew.press("escape", "h", "escape", "p", "escape", "u", "u")
        await crew.sees("GO · probability of passing over 99 % · 2 drops together")
        assert [len(store.results(key)) for key in (1, 2)] == [1, 1]

        await crew.press("m", "down", "down", "enter", "k", "enter")
        assert store.station_result(1).method == "static"
        await crew.press("h")
        await crew.sees("This analysis The one that counts")
        assert re.search(r"static 2 \d\.\d % GO counts now ► \S+ \S+ dynamic 2 \d\.\d % GO", crew.prose)
        await crew.press("enter")
        await crew.sees("An earlier analysis")
        await crew.press("k")
        await crew.sees("% (dynamic)")
        assert store.station_result(1).parameters == answer


async def test_an_inversion_can_be_cancelled_while_the_keys_still_answer(one_drop, held):
    async with at_work("sim:fwd-ni", one_drop) as crew:
        released = held()
        await crew.tap("space")
        await crew.sees("50%")
        await crew.sees("Deflections (µm)")
        await crew.tap("space", "u")
        await crew.sees("Deflections (mil)")
        await crew.press("escape")
        assert [entry.result for entry in crew.entries()] == [None]
        await crew.sees("Analyse what is stored")
        released.set()
        await crew.press("space")
        await crew.sees("GO ·")


async def test_refining_goes_on_behind_the_next_station(plan_file, held):
    plan = plan_file(
        method="static", sequence={"seating": 0, "repeats": 1}, layer={"subgrade": {"below": "same"}}
    )
    async with at_work("sim:fwd-ni", plan) as crew:
        await crew.press("space", "5")
        await crew.sees("quick approximation")
        released = held()
        await crew.tap("f", "n")
        await crew.until(lambda: "Refining" in crew.text and "Station 2" in crew.text)
        released.set()
        await crew.settle()
        await crew.press("s", "enter", "5")
        await crew.sees("effective samples")
        await crew.sees("subgrade modulus (MPa)")
        assert crew.entries()[0].result.search == "metropolis"


@pytest.mark.parametrize(("fault", "said"), [("cable-pulled", "cable"), ("no-trigger", "No trigger")])
async def test_a_device_fault_stays_until_it_is_acknowledged(one_drop, fault, said):
    async with at_work("sim:fwd-serial", one_drop) as crew:
        crew.workspace.instrument.inject(fault)
        await crew.press("space", "space", "s")
        await crew.sees("Needs your attention")
        await crew.sees(said)
        assert not any(
            "for longer" in check.message for each in crew.workspace.survey.taken for check in each.checks
        )
        for _ in range(3):  # the cable may still be out at the next try
            if "GO ·" not in crew.text:
                await crew.press("enter", "space")
        await crew.sees("GO ·")


async def test_a_full_disk_loses_nothing(one_drop, monkeypatch):
    def full(*_, **__):
        raise StoreError("the disk is full")

    async with at_work("sim:fwd-ni", one_drop) as crew:
        with monkeypatch.context() as patch:
            patch.setattr(Store, "write_record", full)
            await crew.press("space")
            await crew.sees("The disk is full. The record is held in memory")
            await crew.press("enter", "q")
            await crew.sees("Quitting loses it")
            await crew.press("escape")
        monkeypatch.setattr(crew.workspace.instrument, "measure", None)  # no second drop
        await crew.press("space")
        await crew.sees("GO ·")


async def test_a_fault_of_our_own_in_an_inversion_is_a_message(one_drop, monkeypatch):
    async with at_work("sim:fwd-ni", one_drop) as crew:
        monkeypatch.setattr("fieldinv.analysis.pipeline.invert", lambda *_, **__: 1 / 0)
        await crew.press("space")
        await crew.sees("The record is stored")
        await crew.sees("ZeroDivisionError")
        await crew.press("enter")
        await crew.sees("Test the next")
        assert len(crew.entries()) == 1


async def test_keys_that_come_in_a_burst_keep_their_order(one_drop):
    async with at_work("sim:fwd-ni", one_drop) as crew:
        await crew.press("space", "minus")
        for key in ("enter", "enter", "escape"):
            crew.app.post_message(Key(key, None))
        await crew.settle()
        await crew.sees("Station 1 at 0 m")
        await crew.press("t")
        for key in ("1", "2", "enter", "3", "4", "enter", "5", "enter"):
            crew.app.post_message(Key(key, key if key.isdigit() else None))
        await crew.sees("air 12.0 °C, surface 34.0 °C, asphalt 5.00 °C")


async def test_no_verdict_shows_before_the_last_drop_and_it_follows_each_decision(plan_file):
    plan = plan_file(sequence={"seating": 0, "repeats": 2}, method="static")
    async with at_work("sim:fwd-ni", plan) as crew:
        await cut_short(crew)
        await crew.sees("Stay here: 1 more drop before the verdict")
        assert not re.search(r"\b(GO|met)\b", crew.text)
        await crew.press("space")
        await crew.sees("2 drops together")
        await crew.sees("0 m GO")
        await crew.press("x")
        await crew.fill("a lorry passed")
        await crew.sees("Stay here")
        await crew.press("space", "ampersand")
        await crew.sees("There is nothing to combine here")
        await crew.press("enter")
        await crew.sees("2 drops together")
        assert [records for _, records in joint_results(crew.workspace.store, 1)] == [[1, 2], [1, 3]]
        await crew.press("s", "enter", "left", "x")
        await crew.sees("3 drops together")
        await crew.press("y")
        assert len(joint_results(crew.workspace.store, 1)) == 4


async def test_a_station_that_is_left_early_is_judged_by_the_drops_that_it_has(plan_file):
    plan = plan_file(sequence={"seating": 0}, method="static")
    async with at_work("sim:fwd-ni", plan) as crew:
        await cut_short(crew, 2)
        await crew.press("n")
        await crew.sees("0 m GO")
        assert crew.workspace.store.station(1).fitted_together


async def test_a_station_is_judged_when_finished_and_resumes_under_the_offices_rules(plan_file, tmp_path):
    db, plan = tmp_path / "road.db", plan_file(sequence={"seating": 0, "repeats": 2, "spacing": "40 m"})
    async with at_work("sim:fwd-ni", plan, db, size=(80, 36)) as crew:
        await cut_short(crew)
        await crew.press("s")
        await crew.sees("Not finished")
        assert "1 GO" not in crew.prose
        await crew.press("space", "space")
        await crew.sees(f"Station's misfit {words.misfit(crew.workspace.survey.answer)}")
        await crew.press("minus")
        await crew.sees("at 305 mm")
    strict = Plan.from_dict({"accept": [{"quantity": "d0.normalised", "max": "200 um"}]})
    reanalyse(db, strict, jobs=1)
    async with at_work(db=db) as crew:
        assert crew.workspace.plan.limits == strict.limits
        await crew.sees("Station 2 at 40 m")


async def test_a_key_says_that_a_station_is_a_joint_and_the_next_is_not(plan_file):
    rules = [{"quantity": "load_transfer", "min": "30 %"}, {"quantity": "subgrade.modulus", "min": "600 MPa"}]
    plan = plan_file(
        sequence={"seating": 0, "repeats": 1},
        method="static",
        indices={"joint": ["0 mm", "300 mm"]},
        accept=rules,
    )
    async with at_work("sim:fwd-ni", plan) as crew:
        await crew.press("space")
        await crew.sees("NO-GO ·")
        await crew.press("number_sign", "down", "enter")
        await crew.sees("0 m, joint")
        await crew.sees("load_transfer is")
        assert "NO-GO" not in crew.text
        await crew.press("n", "space")
        await crew.sees("NO-GO ·")
        assert [entry.site.drop_kind for entry in crew.entries()] == ["joint", ""]
