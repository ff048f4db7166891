"""A doubt holds back `go`, says so wherever the verdict appears, and can be settled in the plan."""

import html
import json
from pathlib import Path

import pytest

import fieldinv
from fieldinv import Plan, Site, Store
from tests.fieldinv.methods.test_impact_echo import PLAN, SOFT_DECK
from tests.roads import LAYERS, drop, stored, with_a_poor_fit
from tests.tui.app.crew import at_work

DOUBTS = Path(__file__).parents[2] / "inputs" / "doubts"


@pytest.mark.parametrize(
    ("table", "plan", "kind", "quantity"),
    [
        ("pressure", "plan-diam", "plate", "subgrade.modulus"),
        ("plate-col-pressure", "plan", "plate", "subgrade.modulus"),
        ("plate-title-pressure", "plan", "plate", "subgrade.modulus"),
        ("norm-no-level", "plan", "load", "subgrade.modulus"),
        ("low", "plan-d0", "low-load", "d0"),
        ("lane-L2", "plan-lane-2", "place", "subgrade.modulus"),
        ("ch-km", "plan-sec-plus", "place", "subgrade.modulus"),
        ("ch-plus", "plan-sec", "station-unit", "subgrade.modulus"),
    ],
)
def test_a_doubt_holds_back_go_and_is_shown_everywhere(run, table, plan, kind, quantity):
    options = ("--plan", DOUBTS / f"{plan}.toml", "--db", "s.db")
    imported = run("import", DOUBTS / f"{table}.csv", *options).stdout
    analysed = run("reanalyse", *options, "--jobs", 1).stdout
    result = json.loads(run("list", "--db", "s.db", "--json").stdout.splitlines()[-1])
    finding = result["findings"][0]
    assert (result["verdict"], result["station_verdict"], finding["kind"]) == ("unsure", "unsure", kind)
    assert result["station_held_by"] == finding
    assert (quantity in finding["quantities"], bool(finding["remedy"])) == (True, True)
    run("report", "--db", "s.db")
    first_page = html.unescape(Path("s.html").read_text("utf-8").partition("</section>")[0])
    for shown in (imported, analysed, run("list", "--db", "s.db").stdout, first_page):
        assert finding["text"].removesuffix(".") in shown


async def test_it_is_on_the_banner(run):
    run("invert", DOUBTS / "norm-no-level.csv", "--plan", DOUBTS / "plan.toml", "--db", "s.db")
    async with at_work(db=Path("s.db")) as crew:
        await crew.press("enter")
        await crew.sees("UNSURE")
        assert "normalised" in "\n".join(crew.text.splitlines()[:8])


def test_the_plan_settles_a_doubt_with_no_new_import(run):
    run("import", DOUBTS / "norm-no-level.csv", "--db", "s.db")
    plan = fieldinv.load_plan(DOUBTS / "plan.toml")
    verdicts = [
        fieldinv.reanalyse("s.db", each, jobs=1).verdicts
        for each in (plan, plan.revised(checks={"off": ["load"]}))
    ]
    assert verdicts == [{"unsure": 1}, {"go": 1}]


def test_importing_again_under_a_plan_that_confirms_the_guess_settles_it(run):
    plan = fieldinv.load_plan(DOUBTS / "plan-sec.toml")
    Path("feet.toml").write_text(plan.revised(file={"station_unit": "ft"}).as_toml(), "utf-8")
    run("import", DOUBTS / "ch-plus.csv", "--db", "s.db")
    assert fieldinv.reanalyse("s.db", "feet.toml", jobs=1).verdicts == {"unsure": 1}
    assert (
        "have changed" in run("import", DOUBTS / "ch-plus.csv", "--db", "s.db", "--plan", "feet.toml").stdout
    )
    done = fieldinv.reanalyse("s.db", "feet.toml", jobs=1)
    assert (done.verdicts, len(done.warnings)) == ({"go": 1}, 1)


@pytest.mark.parametrize(("most", "verdict"), [("200 um", "no-go"), ("400 um", "unsure")])
def test_a_poor_fit_does_not_hide_a_failed_rule_on_a_deflection(most, verdict):
    rules = [{"quantity": "subgrade.modulus", "min": "60 MPa"}, {"quantity": "d0", "max": most}]
    records = [with_a_poor_fit(drop(drop=number)) for number in (1, 2)]
    with Store(stored(Path("s.db"), records, Plan(layer=LAYERS, accept=rules))) as store:
        assert store.station_result(1).fits_poorly
        assert [store.result(1).verdict, store.station(1).verdict] == [verdict] * 2


def test_one_doubtful_drop_holds_back_its_station():
    doubt = fieldinv.Finding("unit", "its unit is a guess")
    records = [drop(drop=1), drop(drop=2), drop(drop=3, findings=(doubt,))]
    plan = Plan(layer=LAYERS, accept=[{"quantity": "subgrade.modulus", "min": "60 MPa"}])
    with Store(stored(Path("s.db"), records, plan)) as store:
        assert (store.station(1).fitted_together, store.station(1).held_by.text) == (True, doubt.text)
        store.reject(3, "it is doubtful")
        assert store.station(1).verdict == "go"


@pytest.mark.parametrize(
    ("changes", "said", "verdict"),
    [
        (
            {"section": [{"from": "5 km", "to": "6 km"}]},
            "section 1, from 5000 m to 6000 m, applies to no",
            "go",
        ),
        (
            {"section": [{"lane": "2"}]},
            "in lane 2, applies to no station; the stations are at 50 m, in lane 1",
            "go",
        ),
        (
            {"thicknesses": {"file": str(DOUBTS / "co-lane.csv")}},
            "the cores of lane L1 apply to no",
            "unsure",
        ),
        (
            {"thicknesses": {"core": [{"chainage": "9 km", "asphalt": "161 mm"}]}},
            "the cores apply to no",
            "go",
        ),
    ],
)
def test_a_part_of_the_plan_that_applies_nowhere_is_named(run, changes, said, verdict):
    plan = Plan(layer=LAYERS, accept=[{"quantity": "subgrade.modulus", "min": "60 MPa"}], **changes)
    Path("p.toml").write_text(plan.as_toml(), "utf-8")
    fieldinv.export(stored(Path("s.db"), [drop(site=Site(50.0, lane="1"))], plan=None), "a.zip")
    inverted = run("invert", "a.zip", "--plan", "p.toml", "--json")
    assert json.loads(inverted.stdout)["verdict"] == verdict
    reanalysed = run("reanalyse", "--db", "s.db", "--plan", "p.toml", "--jobs", 1)
    run("report", "--db", "s.db")
    imported = run("import", "a.zip", "--plan", "p.toml", "--db", "t.db")
    for shown in (inverted.stderr, reanalysed.stderr, imported.stdout, Path("s.html").read_text("utf-8")):
        assert said in shown


@pytest.mark.parametrize(
    ("title", "verdict"),
    [
        ("Plate dia. 450 mm", "unsure"),
        ("Mill Lane,Plate diameter: 450 mm", "unsure"),
        ("450 mm plate", "unsure"),
        ("Mill Lane - plate 450 mm", "unsure"),
        ("Plate: 200 mm", "unsure"),
        ("Plate radius [mm]: 225", "unsure"),
        ("300 mm diameter plate", "go"),
        ("Plate 150 mm", "go"),
        ("Plate radius 300 mm", "go"),
        ("Plate on 120 mm of asphalt", "go"),
    ],
)
def test_a_plate_in_a_title_is_held_against_the_plans_radius_of_150_mm(title, verdict):
    table = (DOUBTS / "plate-title-pressure.csv").read_text("utf-8").partition("\n")[2]
    Path("a.csv").write_text(f"{title}\n{table}", "utf-8")
    plan = DOUBTS / "plan.toml"
    assert fieldinv.invert(fieldinv.read("a.csv", plan)[0], plan, method="static").verdict == verdict


@pytest.mark.parametrize(
    ("planned", "lane", "verdict"),
    [
        ("NB", "Northbound", "unsure"),
        ("Left", "L1", "unsure"),
        ("NB 1", "northbound", "unsure"),
        ("NB", "Southbound", "go"),
        ("Northbound", "Southbound", "go"),
        ("L1", "L2", "go"),
        ("1", "Right", "go"),
    ],
)
def test_a_lane_that_may_be_a_sections_in_another_spelling_is_not_passed(planned, lane, verdict):
    plan = Plan(layer=LAYERS, accept=[{"quantity": "d0", "max": "1 mm"}], section=[{"lane": planned}])
    assert fieldinv.invert(drop(site=Site(50.0, lane=lane)), plan).verdict == verdict


async def test_a_deck_that_rings_alike_shows_a_soft_blow(tmp_path):
    async with at_work(db=stored(tmp_path / "s.db", SOFT_DECK[:5], plan=PLAN)) as crew:
        await crew.press("enter")
        await crew.sees("The blow was too soft")
        assert "delamination" not in crew.prose
