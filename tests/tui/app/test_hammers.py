"""The station screen on the simulated walkaway and SPA."""

import re

import pytest

from fieldinv_tui.app import detour
from fieldinv_tui.survey.rigs import default_plan
from tests.tui.app.crew import at_work
from tests.tui.survey.test_hammer_survey import assert_recovers_the_asphalt


@pytest.fixture
def short_line(plan_file):
    known = [
        {"name": "asphalt", "modulus": ["1 GPa", "15 GPa"], "thickness": "150 mm", "density": "2300 kg/m3"},
        {"name": "base", "modulus": "330 MPa", "thickness": "300 mm"},
        {"name": "subgrade", "modulus": "110 MPa"},
    ]
    return plan_file("walkaway", sequence={"positions": 8, "repeats": 2}, layer=known)


async def test_a_walkaway_says_where_to_strike_and_resumes(short_line, tmp_path):
    async with at_work("sim:walkaway-serial", short_line, tmp_path / "line.db") as crew:
        await crew.sees("Strike at 0.1 m: blow 1 of 2")
        crew.workspace.instrument.inject("double-hit")
        await crew.press("space")
        await crew.sees("2 of 16 blows are in, 1 turned away")
        await crew.sees("A blow here was turned away. A double hit")
        await crew.sees("Gather")
        await crew.press("space", "space", "left", "r")
        assert [bool(entry.rejected) for entry in crew.entries("blow")] == [1, 0, 0, 1, 1, 0, 0, 0, 0]
        await crew.sees("Frequency (Hz)")
    async with at_work(None, short_line, tmp_path / "line.db", size=(160, 48)) as crew:
        await crew.sees("Strike at 0.4 m: blow 1 of 2")
        await crew.press("g")
        for shown in (
            "Measured spectrum",
            "Predicted spectrum",
            "Measured minus predicted",
            "A0",
            "Test the next",
        ):
            await crew.sees(shown)
        await crew.press("w")
        assert crew.app.screen.windowed.time == pytest.approx(crew.entries()[-1].result.details["time"])
        await crew.press("shift+left")
        await crew.sees("Try a fit with this window")


async def test_an_spa_takes_each_hammer_in_turn_and_recovers_the_asphalt():
    async with at_work("sim:spa-ni") as crew:
        await crew.sees("Hit 1 of 3 with the high hammer")
        await crew.press("space")
        await crew.sees("GO ·")
        await crew.sees("SASW")
        assert_recovers_the_asphalt(crew.entries()[-1].result)
        assert crew.workspace.store.count() == 7
        await crew.press("w")
        await crew.sees("window")


async def test_one_key_takes_an_advised_walkaway_at_the_drops_place_and_one_goes_back(plan_file, monkeypatch):
    """The simulated asphalt is 150 mm thick."""
    line = default_plan("walkaway").revised(sequence={"positions": 20, "repeats": 1})
    monkeypatch.setattr(detour, "default_plan", lambda *_: line)
    layers = {"asphalt": {"thickness": "150 mm"}, "subgrade": {"below": "same"}}
    plan = plan_file(
        sequence={"seating": 0, "repeats": 1, "start": "35 m", "lane": "L2"},
        method="peaks",
        layer=layers,
        accept=[{"quantity": "asphalt.modulus", "min": "7200 MPa"}],
    )
    async with at_work("sim:fwd-ni", plan) as crew:
        await crew.press("space")
        assert re.search(r"UNSURE.*A hammer walkaway would settle it", crew.prose)
        await crew.press("a")
        await crew.sees("Strike at 0.1 m")
        assert re.search(r"at 35 m.*L2", crew.prose)
        await crew.press("g")
        assert "The drops at station 1 are now no-go: asphalt.modulus is" in crew.prose
        await crew.press("enter")
        assert re.search(r"NO-GO ·.*at least 7200 MPa", crew.prose)
        await crew.press("a")
        await crew.sees("Station 2 at 60 m")
        assert crew.workspace.survey.plan.accept[0].quantity == "asphalt.modulus"
        assert [each.verdict for each in crew.workspace.road.values()] == ["no-go"]
