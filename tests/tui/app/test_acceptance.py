"""Lots and decisions on the review screens."""

from tests.fieldinv.survey.test_lots import BY_LENGTH
from tests.roads import road, stored
from tests.tui.app.crew import at_work


async def test_the_survey_shows_its_lots(tmp_path):
    async with at_work(db=stored(tmp_path / "road.db", road(), BY_LENGTH)) as crew:
        await crew.sees("2 lots 1 GO 1 NO-GO")
        await crew.sees("Lot 0 to 100 m, lane R1: GO on 4 stations, 100 % within")
        await crew.press("end")
        await crew.sees("Lot 100 to 200 m, lane R1: NO-GO")
        await crew.press("percent_sign")
        await crew.sees("d0.normalised is at most 300 µm in 0 % of the lot")


async def test_a_decision_is_typed_and_shown_beside_the_verdict(tmp_path):
    async with at_work(db=stored(tmp_path / "road.db", road())) as crew:
        await crew.press("end", "exclamation_mark", "ctrl+s")
        await crew.sees("Choose GO or NO-GO")
        await crew.press("right", "enter")
        await crew.fill("[b]Ana", "proof rolled")
        await crew.sees("[b]Ana decided GO")
        await crew.sees("S8 175 NO-GO go")
        await crew.press("enter")
        await crew.sees("NO-GO ·")
        await crew.sees("proof rolled")
        await crew.press("exclamation_mark", "left", "enter")
        await crew.fill("Bo", "rutted")
        await crew.sees("Bo decided NO-GO")
