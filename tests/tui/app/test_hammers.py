"""The station screen on the simulated walkaway and SPA."""

import pytest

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
