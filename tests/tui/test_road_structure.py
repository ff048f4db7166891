"""Sections and cores on every route, and in the survey file."""

import json
import sqlite3
from contextlib import closing

import pytest

from fieldinv import Plan, Store, invert_stored, load_plan, reanalyse
from fieldinv_tui.survey.rigs import default_plan
from tests.roads import LAYERS, road, stored

OVERLAID = {"name": "overlaid", "from": "110 m", "to": "300 m", "asphalt": {"thickness": "220 mm"}}
CORES = "chainage [m],asphalt [mm]\n0,150\n50,160\n100,170\n"


@pytest.fixture
def folder(tmp_path):
    """Stations from 0 to 175 m, not yet analysed, and a plan with a section and three cores."""
    stored(tmp_path / "road.db", road(drops=1), None)
    (tmp_path / "cores.csv").write_text(CORES)
    plan = Plan(method="static", layer=LAYERS, section=[OVERLAID], thicknesses={"file": "cores.csv"})
    (tmp_path / "plan.toml").write_text(plan.as_toml())
    return tmp_path


def results(path):
    with Store(path, "read") as store:
        return [entry.result for entry in store.entries() if entry.role == "test"]


def thicknesses(found):
    return [round(1000 * Plan.from_toml(result.plan).layers[0].thickness) for result in found]


def test_results_go_out_of_date_only_where_their_structure_changed(folder):
    plan = load_plan(folder / "plan.toml")
    assert reanalyse(folder / "road.db", plan, jobs=1).analysed == 8
    assert thicknesses(results(folder / "road.db")) == [150, 155, 160, 165, 170, 220, 220, 220]
    (folder / "cores.csv").write_text(CORES.replace("170", "180"))
    with Store(folder / "road.db") as store:
        assert store.pending(plan) == []
        assert store.pending(folder / "plan.toml") == [4, 5]
        assert store.pending(plan.revised(section=[OVERLAID | {"to": "160 m"}])) == [8]
        assert store.pending(plan.revised(section=[OVERLAID | {"base": {"poisson": 0.4}}])) == [6, 7, 8]
        assert store.pending(plan.revised(layer={"base": {"poisson": 0.4}})) == list(range(1, 9))


def test_a_new_section_leaves_the_rest_as_it_was_and_the_survey_has_one_plan(folder, run):
    db, plan = folder / "road.db", Plan(method="static", layer=LAYERS)
    reanalyse(db, plan, jobs=1)
    done = reanalyse(db, plan.revised(section=[OVERLAID]), jobs=1)
    assert (done.analysed, done.already_done) == (3, 5)
    assert [result.section for result in results(db)] == [""] * 5 + ["overlaid"] * 3
    run("export", folder / "all.json", "--db", db)
    (survey,) = json.loads((folder / "all.json").read_text())["surveys"]
    assert survey["plans"] == [plan.revised(section=[OVERLAID]).as_toml()]
    assert reanalyse(db, plan, jobs=1).analysed == 3
    assert reanalyse(db, jobs=1).analysed == 0


def test_the_survey_file_alone_redoes_the_analysis(folder, run):
    db = folder / "road.db"
    run("reanalyse", "--db", db, "--plan", folder / "plan.toml", "--jobs", 1)
    first = results(db)
    (folder / "cores.csv").unlink()
    assert "8 already up to date" in run("reanalyse", "--db", db, "--plan", folder / "plan.toml").stdout
    assert invert_stored(db, 2, folder / "plan.toml").parameters == first[1].parameters
    (folder / "plan.toml").unlink()
    assert "Analysed 8 records" in run("reanalyse", "--db", db, "--again", "--jobs", 1).stdout
    assert [each.parameters for each in results(db)] == [each.parameters for each in first]
    with closing(sqlite3.connect(db)) as sql:
        kept = sql.execute(
            "SELECT thickness_table_id, chainage, layer, thickness FROM thicknesses"
        ).fetchall()
        assert kept == [(1, 0, "asphalt", 0.15), (1, 50, "asphalt", 0.16), (1, 100, "asphalt", 0.17)]
        assert sql.execute("SELECT DISTINCT thickness_table_id FROM inputs").fetchall() == [(1,)]


def test_without_a_plan_or_its_cores_nothing_is_analysed(folder, run):
    assert "has no plan yet; give one with --plan" in run("reanalyse", "--db", folder / "road.db").stderr
    (folder / "cores.csv").unlink()
    refused = run("reanalyse", "--db", folder / "road.db", "--plan", folder / "plan.toml")
    assert refused.exit_code == 1
    assert "cores.csv: cannot be read" in refused.stderr
    assert results(folder / "road.db") == [None] * 8


def test_invert_and_import(folder, run):
    rows = "".join(f"{name},{at},49.5,286,200,129,89,66\n" for name, at in [("A", 25), ("B", 200), ("C", "")])
    (folder / "basins.csv").write_text(
        "station,chainage [m],load [kN],d0 [um],d300 [um],d600 [um],d900 [um],d1200 [um]\n" + rows
    )
    plan = folder / "plan.toml"
    plan.write_text(
        plan.read_text()
        + '\n[geometry]\nplate_radius = "150 mm"\noffsets = { first = "0 m", step = "0.3 m" }\n'
    )
    done = run("invert", folder / "basins.csv", "--plan", plan)
    assert "station B, drop 1, section overlaid" in done.stdout
    assert "measurements give asphalt.thickness as 155 mm" in done.stdout
    assert "station C, drop 1: the record has no chainage" in done.stderr
    for command in ("invert", "import"):
        run(command, folder / "basins.csv", "--plan", plan, "--db", folder / f"{command}.db")
    (folder / "cores.csv").unlink()
    for command in ("invert", "import"):
        again = reanalyse(folder / f"{command}.db", again=True, jobs=1)
        assert (again.analysed, list(again.failures)) == (2, [3])
        assert thicknesses(results(folder / f"{command}.db")[:2]) == [155, 220]


def test_acquire_follows_the_sections_of_its_lane(tmp_path, run):
    sequence = {"seating": 0, "repeats": 1, "start": "100 m"}
    plan = default_plan("fwd").revised(method="static", sequence=sequence, section=[OVERLAID | {"lane": 2}])
    for name, each in {"none": plan, "two": plan.revised(sequence={"lane": 2})}.items():
        (tmp_path / f"{name}.toml").write_text(each.as_toml())
    words = "acquire", "--rig", "sim:fwd-ni", "--stations", 2, "--plan"
    refused = run(*words, tmp_path / "none.toml", "--db", tmp_path / "none.db")
    assert "set lane under [sequence]" in refused.stderr
    assert len(results(tmp_path / "none.db")) == 1
    done = run(*words, tmp_path / "two.toml", "--db", tmp_path / "two.db")
    assert "Station 2 at 125 m, section overlaid" in done.stdout
    assert [result.section for result in results(tmp_path / "two.db")] == ["", "overlaid"]
