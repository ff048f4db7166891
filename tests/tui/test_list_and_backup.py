import json

import pytest

from fieldinv import Store
from fieldinv.model.record import Site
from tests.fieldinv.store.made import basin, result


@pytest.fixture
def db(tmp_path):
    with Store(tmp_path / "road.db") as store:
        survey = store.survey("north").id
        store.add(basin(role="seating", simulated=True), survey)
        store.add_result(store.add(basin(simulated=True), survey), result(0.99))
        store.add_result(store.add(basin(drop=2, simulated=True), survey, rejected="lorry"), result(0.0))
        store.add_file([basin("7", simulated=True, source="a.csv", site=Site(note="[b]\x1b]0;x\x07\nwet"))])
    return store.path


def test_json_has_each_test_record_in_one_shape(run, db):
    good, rejected, bare = map(json.loads, run("list", "--db", db, "--json").stdout.splitlines())
    assert good.items() >= result(0.99, id=2, simulated=True).as_json().items()
    assert (rejected["verdict"], rejected["station_verdict"], rejected["rejected"]) == (
        "no-go",
        "go",
        "lorry",
    )
    assert list(bare) == list(good)
    assert (bare["id"], bare["station"], bare["parameters"], bare["checks"]) == (4, "7", {}, [])
    assert {bare[key] for key in ("method", "misfit", "verdict", "station_verdict", "seconds")} == {None}


def test_the_table_marks_simulation_and_keeps_notes_as_text(run, db):
    lines = run("list", "--db", db).stdout.splitlines()
    assert lines[0] == "north (fwd, 1 station)  SIMULATED"
    assert lines[3].split()[:10] == [
        "3",
        "1",
        "2",
        "peaks",
        "2.0",
        "%",
        "NO-GO",
        "GO",
        "rejected:",
        "lorry;",
    ]
    assert lines[-2].endswith("not analysed; note: [b]?]0;x? wet")


def test_one_survey_can_be_chosen(run, db):
    assert len(run("list", "--db", db, "--survey", "north", "--json").stdout.splitlines()) == 2
    refused = run("list", "--db", db, "--survey", "south")
    assert refused.exit_code == 1
    assert '"north", "Imported fwd"' in refused.stderr


@pytest.mark.parametrize("command", ["list", "backup"])
def test_a_mistyped_name_makes_no_file(run, tmp_path, command):
    refused = run(command, "--db", tmp_path / "raod.db")
    assert (refused.exit_code, refused.stdout, list(tmp_path.iterdir())) == (1, "", [])
    assert "does not exist" in refused.stderr


def test_a_backup_made_during_a_survey_lists_the_same(run, db):
    with Store(db, "survey"):
        assert "Copied 4 records" in run("backup", "--db", db).stdout
    (copy,) = db.parent.glob("road-*")
    assert run("list", "--db", copy, "--json").stdout == run("list", "--db", db, "--json").stdout
    assert "already exists" in run("backup", "--db", db, copy).stderr
