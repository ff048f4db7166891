"""Stored and imported surveys, with no device."""

import re

from fieldinv import Store, invert_stored, reanalyse
from fieldinv.io import readers
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.record import Basin, Record, Site
from tests.roads import BY_DEFLECTION, LAYERS, MICRONS, drop, road, stored
from tests.tui.app.crew import at_work

SOUND, WEAK = (276, 205, 141, 101, 61), (686, 493, 336, 241, 146)


def basins(path):
    """Peaks with no geometry, as a JILS file has them."""
    with Store(path) as store:
        store.add_file(
            Record(
                Basin(tuple(1e-6 * peak for peak in peaks), 40e3), station=name, site=Site(at), source="road"
            )
            for name, at, peaks in [("[b]1", 0, SOUND), ("2", 30, WEAK), ("3", 60, SOUND)]
        )
    return path


async def test_basins_without_geometry_are_opened_and_then_analysed(tmp_path, snapshot):
    async with at_work(db=basins(tmp_path / "road.db")) as crew:
        assert crew.workspace.instrument is None
        snapshot("unanalysed-survey", crew.text)
        await crew.press("enter")
        await crew.sees("Sensor")
        await crew.press("w")
        await crew.sees("nothing to window")
        await crew.press("enter", "escape", "y")
        await crew.sees("is an example")
        await crew.press("enter")
        await crew.sees("3 records could not be analysed")
        await crew.sees("geometry")

        await crew.press("enter", "p")
        await crew.edit("Geometry")
        await crew.fill("150", "0, 305, 610, 914, 1524")
        await crew.press("space", "y", "enter")
        await crew.sees("Weak at 30 m")
        await crew.sees("Subgrade (MPa) along the road")
        await crew.press("j", "enter")
        await crew.sees("Station 2 at 30 m")
        await crew.sees("NO-GO ·")
        await crew.press("m", "down", "enter")
        await crew.sees("(static)")
        await crew.press("escape", "escape")
        await crew.command("quantity")
        await crew.press("home", "enter")
        await crew.sees("Asphalt (MPa) along the road")


async def test_a_new_temperature_revises_a_verdict_that_needed_no_layers(tmp_path):
    plan = Plan.from_dict({"accept": [{"quantity": "asphalt_temperature", "max": "30 C"}]})
    path = stored(tmp_path / "road.db", [drop(site=Site(asphalt_temperature=20.0))], plan)
    async with at_work(db=path) as crew:
        assert crew.entries()[0].station_verdict == "go"
        await crew.press("enter", "t")
        await crew.fill(None, None, "40")
        assert crew.entries()[0].station_verdict == "no-go"


async def test_real_records_imported_during_practice_go_to_the_other_default_file(cases, home):
    async with at_work("sim:fwd-ni", size=(160, 48)) as crew:
        await crew.press("s", "i")
        await crew.find(cases / "fwd-deep" / "record.csv")
        await crew.press("enter", "space")
        assert "SIMULATED" not in crew.text
        await crew.press("enter", "p", "ctrl+o")
        await crew.find("plan")  # it opens where the last file was
        await crew.press("space")
        await crew.sees("(dynamic)")
    with Store(home / "surveys.db", "read") as store:
        assert (store.simulated, store.count()) == (False, 1)


async def test_a_profile_shows_progress_and_its_layers_become_a_plan(cases, tmp_path, held):
    plan_path = cases / "profile-b" / "plan.toml"
    rows = (cases / "profile-b" / "record.csv").read_text(encoding="utf-8").splitlines()
    (tmp_path / "few.csv").write_text("\n".join(rows[:1] + rows[1:25:3]), encoding="utf-8")
    with Store(tmp_path / "profile.db") as store:
        store.add_file(readers.read(tmp_path / "few.csv", load_plan(plan_path)))
    async with at_work(None, plan_path, tmp_path / "profile.db") as crew:
        await crew.press("enter", "m")
        released = held()
        await crew.tap("enter")
        await crew.sees("50% esc cancels")
        released.set()
        await crew.settle()
        await crew.sees("Shear modulus (MPa)")
        assert crew.entries()[0].result is None
        suggested = crew.app.screen._result.details["layers"]
        await crew.press("k", "enter", "enter")
    assert len(load_plan(tmp_path / "suggested.toml").layers) == len(suggested)


async def test_makers_files_are_imported_and_shown(reference):
    async with at_work("sim:fwd-ni") as crew:
        await crew.press("s")
        for name in ("jils/JILS_Sample.THY", "rincent/PV01.F25"):
            await crew.press("i")
            await crew.find(reference / "data" / name)
            await crew.press("enter", "enter")
            await crew.sees("Basin")
            await crew.press("escape")


async def test_a_survey_keeps_its_method_and_other_units_put_nothing_out_of_date(tmp_path):
    path = stored(tmp_path / "road.db", [drop(), drop(station="2")], plan=None)
    reanalyse(path, Plan.from_dict({"layer": LAYERS}), method="static", jobs=1)
    async with at_work(db=path) as crew:
        await crew.press("u", "y")
        await crew.sees("The plan's method is static")
        await crew.press("enter")
        await crew.sees("Every accepted record is analysed")
        assert crew.workspace.plan.units == "us"
        assert [[each.method for each in crew.workspace.file.results(key)] for key in (1, 2)] == [
            ["static"]
        ] * 2


async def test_it_says_and_asks_before_replacing_another_methods_or_plans_results(tmp_path):
    plan = Plan.from_dict({"layer": LAYERS})
    path = stored(tmp_path / "road.db", [drop(station=name) for name in "123"], plan)
    with Store(path) as store:
        invert_stored(store, 2, plan, method="static")
        invert_stored(store, 3, plan.revised(layer=[LAYERS[0] | {"thickness": "220 mm"}, *LAYERS[1:]]))
        before = [len(store.results(key)) for key in (1, 2, 3)]
    async with at_work(db=path, size=(160, 48)) as crew:
        await crew.press("y")
        await crew.sees("Replace the present results?")
        await crew.sees("1 result by static will give way to peaks")
        await crew.sees("1 result made under another plan")
        await crew.press("escape")
        assert [len(crew.workspace.file.results(key)) for key in (1, 2, 3)] == before == [1, 2, 2]
        await crew.press("y", "enter")
        assert [len(crew.workspace.file.results(key)) for key in (1, 2, 3)] == [1, 3, 3]


async def test_a_station_whose_drops_all_failed_uses_none_until_the_sensor_is_left_out(tmp_path):
    dead = [drop((*MICRONS[:2], 0.0, *MICRONS[3:]), drop=number) for number in (1, 2, 3)]
    async with at_work(db=stored(tmp_path / "road.db", dead)) as crew:
        await crew.sees("RETEST 0/3")
        await crew.sees("To go on without it, press the minus key.")
        await crew.press("minus", "enter", "y", "enter")
        await crew.sees("3/3")
        assert crew.entries()[0].station_verdict == "go"


async def test_the_browser_lists_a_folder_and_a_changed_file_may_replace_its_earlier_import(tmp_path):
    folder = tmp_path / "[b]stick" / "north"
    folder.mkdir(parents=True)
    (folder / "notes.txt").write_text("no table")
    table = "chainage [m],load [kN],D0 [um],D300 [um],D600 [um],D900 [um]\n0,40,276,205,141,101\n"
    table += "25,40,276,205,141,{}\n"
    (folder / "basins.csv").write_text(table.format(101))
    async with at_work(db=basins(tmp_path / "road.db")) as crew:
        await crew.press("i")
        await crew.find("nowhere")
        await crew.sees("Nothing matches")
        await crew.find("stick")
        await crew.press("down", "enter")
        await crew.sees("(the folder above) basins.csv notes.txt")
        await crew.press("down", "enter", "enter", "space")
        await crew.sees("2 stations")
        (folder / "basins.csv").write_text(table.format(99))
        await crew.press("i", "down", "enter", "enter", "space")
        await crew.sees("was imported before")
        await crew.press("enter")
        assert [entry.rejection for entry in crew.entries()[3:]] == [None, "replaced", None]
        (tmp_path / "basins.csv").write_text(table.replace("276", "300").format(90))
        await crew.press("i")
        await crew.find(tmp_path / "basins.csv")  # another road's, under the same name
        await crew.press("enter", "space")
        surveys = crew.workspace.file.surveys()[1:]
        assert [(each.name, each.stations) for each in surveys] == [("basins.csv", 2), ("basins.csv (2)", 2)]


async def test_the_projects_details_are_kept_and_put_no_result_out_of_date(tmp_path):
    path = stored(tmp_path / "road.db", road(drops=1))
    async with at_work(db=path) as crew:
        await crew.press("enter")
        await crew.command("project")
        await crew.fill("County [b]Roads")
        assert len(crew.workspace.file.results(1)) == 1
    async with at_work(db=path) as crew:
        assert crew.workspace.plan.project.client == "County [b]Roads"
        await crew.command("report")
        await crew.fill()
    assert "County [b]Roads" in (tmp_path / "road.html").read_text(encoding="utf-8")


async def test_a_table_of_another_test_is_imported_with_its_plan(cases):
    async with at_work("sim:fwd-ni") as crew:
        await crew.press("i")
        await crew.find(cases / "spa-flexible" / "record.csv")
        await crew.press("down", "enter")
        await crew.find("plan")
        assert (crew.workspace.chosen.test, crew.workspace.example) == ("spa", False)
        assert crew.workspace.plan.layers == load_plan(cases / "spa-flexible" / "plan.toml").layers


async def test_a_survey_reopens_under_its_last_plan_and_says_when_verdicts_are_by_other_rules(tmp_path):
    strict = Plan.from_dict({"accept": [{"quantity": "d0.normalised", "max": "200 um"}]})
    path = stored(tmp_path / "road.db", road([1, 1], drops=1))
    async with at_work(db=path) as crew:
        assert crew.workspace.plan.limits == BY_DEFLECTION.limits
        assert "not by this plan's rules" not in crew.prose
        crew.app.use_plan(strict)
        await crew.sees("not by this plan's rules")
    async with at_work(db=path) as crew:
        await crew.sees("not by this plan's rules")
        await crew.press("y", "enter")
        await crew.sees("2 NO-GO")
        assert "not by this plan's rules" not in crew.prose


async def test_the_sections_and_a_stations_fit_are_shown_and_the_chainages_reversed(run, tmp_path):
    layers = [*LAYERS[:2], LAYERS[2] | {"below": "same"}]
    plan = Plan(layer=layers, design={"traffic": 2e6, "mill": "50 mm"})
    db = stored(tmp_path / "road.db", road(drops=1), plan)
    headings, _, strong, weak = (
        " ".join(line.split()) for line in run("sections", "--db", db).stdout.splitlines()[1:5]
    )
    assert headings.endswith("Life Overlay Inlay Granular")
    assert re.fullmatch(r"1 0 to 88 4 of 4 \S+ none none none", strong)
    assert re.fullmatch(r"2 88 to 175 4 of 4 \S+( \d+[05]){3}", weak)
    async with at_work(db=db) as crew:
        await crew.press("equals_sign")
        await crew.sees(f"{strong} {weak}")
        await crew.press("enter", "enter", "4")
        await crew.sees("Fitted (µm)")
        assert re.search(r"Error \(%\)( [-+]\d\.\d){6}", crew.prose)
        await crew.press("escape")
        await crew.command("reverse or shift")
        await crew.press("down", "down", "down", "right")
        await crew.fill(None, "1000")
        await crew.sees("S1 1175")
