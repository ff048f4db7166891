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
