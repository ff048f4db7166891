"""Sections and cores in the app, by key presses."""

from fieldinv import Plan, load_plan, reanalyse
from tests.roads import LAYERS, road, stored
from tests.tui.app.crew import at_work

OVERLAID = {"name": "[b]overlaid", "from": "20 m", "to": "300 m", "asphalt": {"thickness": "220 mm"}}
PLAN = Plan(method="static", layer=LAYERS, accept=[{"quantity": "subgrade.modulus", "min": "60 MPa"}])


def asphalt(plan, *chainages):
    return [round(1000 * plan.at(at).layers[0].thickness) for at in chainages]


async def test_the_station_screen_shows_the_section_that_it_is_in(plan_file):
    plan = plan_file(method="static", sequence={"seating": 0, "repeats": 1}, section=[OVERLAID])
    async with at_work("sim:fwd-ni", plan) as crew:
        await crew.sees("Section none here")
        await crew.press("space", "n")
        await crew.sees("Station 2 at 25 m, section [b]overlaid")
        await crew.sees("Layers Asphalt 220 mm")
        await crew.press("space")
        assert [entry.result.section for entry in crew.entries()] == ["", "[b]overlaid"]


async def test_sections_are_edited_in_forms_and_only_their_results_are_replaced(tmp_path):
    db = stored(tmp_path / "road.db", road(drops=1), PLAN)
    async with at_work(db=db) as crew:
        await crew.press("p")
        await crew.edit("the same all along")
        await crew.press("enter")
        await crew.fill("overlaid", "110", "0+300", None, "220")
        await crew.sees("overlaid, from 110 m to 300 m: asphalt 220 mm")
        await crew.command("add section")
        await crew.fill("bridge", "290", "320")
        await crew.sees("overlaps section 2 (bridge)")
        await crew.press("escape", "enter", "down", "enter", "down", "enter")
        await crew.fill(None, None, None, "100 to 900")
        await crew.press("up", "up", "enter")
        await crew.fill(None, "500")
        await crew.press("space")
        await crew.sees("asphalt 220 mm, base changed, own rules")
        await crew.press("home", "enter")
        await crew.fill("surfacing")
        await crew.press("space", "y")
        await crew.sees("Along the road: 1 section")
        await crew.press("enter", "end")
        await crew.sees("Section overlaid · Subgrade modulus is")
        assert [entry.station_verdict for entry in crew.entries()] == ["go"] * 5 + ["no-go"] * 3
    async with at_work(db=db) as crew:
        (section,) = crew.workspace.plan.as_dict()["section"]
        assert section["surfacing"] == {"thickness": "220 mm"}
        assert section["base"] == {"modulus": ["100 MPa", "900 MPa"]}
        await crew.press("p", "up", "delete", "space", "y")
        await crew.sees("3 results made under another plan")


async def test_cores_are_read_corrected_and_saved_without_their_file(tmp_path):
    db = stored(tmp_path / "road.db", road(drops=1), PLAN)
    (tmp_path / "cores.csv").write_text("chainage [m],asphalt [mm]\n0,150\n50,999\n100,999\n")
    async with at_work(db=db) as crew:
        await crew.press("p", "ctrl+n", "end", "enter")
        await crew.find("cores")
        await crew.fill("nowhere.csv")
        await crew.sees("cannot be read")
        await crew.tap("up")
        await crew.fill("cores.csv")
        await crew.press("end")
        await crew.sees("cores.csv: 3 places")
        await crew.press("delete", "up", "enter")
        await crew.fill(None, None, "160")
        await crew.command("add a core")
        await crew.fill("150", None, "7 in", "300")
        await crew.press("end")
        await crew.sees("100 m left out of the file")
        await crew.press("space")
        assert asphalt(crew.workspace.plan, 0, 50, 100, 150) == [150, 160, 169, 178]
    (tmp_path / "cores.csv").unlink()
    assert reanalyse(db, jobs=1).analysed == 8
    (tmp_path / "office").mkdir()
    async with at_work(db=db) as crew:
        await crew.press("p", "up")
        await crew.sees("as kept in the survey file")
        await crew.press("ctrl+s")
        await crew.fill("office/north")
    saved = load_plan(tmp_path / "office/north.toml")
    assert saved.thicknesses.file == "north-cores.csv"
    assert reanalyse(db, saved, jobs=1).already_done == 8


async def test_a_chainage_is_corrected_in_the_field_and_the_section_and_later_stations_follow(plan_file):
    plan = plan_file(method="static", sequence={"seating": 0, "repeats": 1}, section=[OVERLAID])
    async with at_work("sim:fwd-ni", plan) as crew:
        await crew.press("space", "c", "down", "enter")
        await crew.fill("0+200", "the post was misread")
        await crew.sees("Station 1 at 200 m, section [b]overlaid")
        await crew.sees("Road 200 m")
        await crew.sees("Test the next, at 225 m")
        (entry,) = crew.entries()
        assert (entry.site.chainage, entry.result.section) == (200, "[b]overlaid")
        assert asphalt(Plan.from_toml(entry.result.plan), 200) == [220]
        await crew.press("s", "c")
        await crew.fill("10")
        await crew.press("space")
        await crew.sees("Test the next, at 35 m")
        await crew.press("h", "k")
        await crew.sees("It has the layers and rules of section [b]overlaid")
        await crew.press("escape")
        assert crew.entries()[0].result.section == ""
