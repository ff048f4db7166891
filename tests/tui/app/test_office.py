"""Stored and imported surveys, with no device."""

from fieldinv.io import formats
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.record import Basin, Record, Site
from fieldinv.survey.reanalysis import reanalyse
from fieldinv.survey.store import Store
from fieldinv.survey.stored import invert_stored
from tests.roads import LAYERS, drop, stored
from tests.tui.app.crew import at_work

SOUND, WEAK = (276, 205, 141, 101, 61), (677, 480, 340, 250, 170)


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
        await crew.press("enter", "escape", "a")
        await crew.sees("is an example")
        await crew.press("enter")
        await crew.sees("3 records could not be analysed")
        await crew.sees("geometry")

        await crew.press("enter", "p", "up", "enter")
        await crew.fill("150", "0, 305, 610, 914, 1524")
        await crew.press("escape", "a", "enter")
        await crew.sees("Weak at 30 m")
        await crew.sees("subgrade.modulus (MPa) along the road")
        await crew.press("j", "enter")
        await crew.sees("Station 2 at 30 m")
        await crew.sees("NO-GO ·")
        await crew.press("m", "down", "enter")
        await crew.sees("Method peaks")
        await crew.press("escape", "c", "home", "enter")
        await crew.sees("asphalt.modulus (MPa) along the road")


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
        await crew.fill(str(cases / "fwd-deep" / "record.csv"))
        assert "SIMULATED" not in crew.text
        await crew.press("enter", "p", "o")
        await crew.fill(str(cases / "fwd-deep" / "plan.toml"))
        await crew.press("escape")
        await crew.sees("Method dynamic")
    with Store(home / "surveys.db", "read") as store:
        assert (store.simulated, store.count()) == (False, 1)


async def test_a_profile_shows_progress_and_its_layers_become_a_plan(cases, tmp_path, held):
    plan_path = cases / "profile-b" / "plan.toml"
    rows = (cases / "profile-b" / "record.csv").read_text(encoding="utf-8").splitlines()
    (tmp_path / "few.csv").write_text("\n".join(rows[:1] + rows[1:25:3]), encoding="utf-8")
    with Store(tmp_path / "profile.db") as store:
        store.add_file(formats.read(tmp_path / "few.csv", load_plan(plan_path)))
    async with at_work(None, plan_path, tmp_path / "profile.db") as crew:
        await crew.press("enter", "m")
        released = held()
        await crew.tap("enter")
        await crew.sees("50% esc cancels")
        released.set()
        await crew.settle()
        await crew.sees("Shear modulus (MPa)")
        await crew.press("k", "enter")
        suggested = crew.entries()[0].result.details["layers"]
    assert len(load_plan(tmp_path / "suggested.toml").layers) == len(suggested)


async def test_makers_files_are_imported_and_shown(reference):
    async with at_work("sim:fwd-ni") as crew:
        await crew.press("s")
        for name in ("jils/JILS_Sample.THY", "rincent/PV01.F25"):
            await crew.press("i")
            await crew.fill(str(reference / "data" / name))
            await crew.press("enter")
            await crew.sees("Basin")
            await crew.press("escape")


async def test_a_survey_keeps_its_method_and_other_units_put_nothing_out_of_date(tmp_path):
    path = stored(tmp_path / "road.db", [drop(), drop(station="2")], plan=None)
    reanalyse(path, Plan.from_dict({"layer": LAYERS}), method="peaks", jobs=1)
    async with at_work(db=path) as crew:
        await crew.press("u", "a")
        await crew.sees("The plan's method is peaks")
        await crew.press("enter")
        await crew.sees("Every accepted record is analysed")
        assert crew.workspace.plan.units == "us"
        assert [[each.method for each in crew.workspace.file.results(key)] for key in (1, 2)] == [
            ["peaks"]
        ] * 2


async def test_it_says_and_asks_before_replacing_another_methods_or_plans_results(tmp_path):
    plan = Plan.from_dict({"layer": LAYERS})
    path = stored(tmp_path / "road.db", [drop(station=name) for name in "123"], plan)
    with Store(path) as store:
        invert_stored(store, 2, plan, method="peaks")
        invert_stored(store, 3, plan.revised(layer=[LAYERS[0] | {"thickness": "220 mm"}, *LAYERS[1:]]))
        before = [len(store.results(key)) for key in (1, 2, 3)]
    async with at_work(db=path, size=(160, 48)) as crew:
        await crew.press("a")
        await crew.sees("Replace the present results?")
        await crew.sees("1 result by peaks will give way to static")
        await crew.sees("1 result made under another plan")
        await crew.press("escape")
        assert [len(crew.workspace.file.results(key)) for key in (1, 2, 3)] == before == [1, 2, 2]
        await crew.press("a", "enter")
        assert [len(crew.workspace.file.results(key)) for key in (1, 2, 3)] == [1, 3, 3]
