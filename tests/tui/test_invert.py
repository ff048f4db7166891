"""`invert` and `check`, as a user types them."""

import json
import re
import shutil
import sqlite3
from contextlib import closing

import pytest


@pytest.fixture
def drop(cases, tmp_path, monkeypatch):
    """A folder with record.csv and plan.toml, to work in."""
    shutil.copytree(cases / "fwd-deep", tmp_path, dirs_exist_ok=True)
    with (tmp_path / "plan.toml").open("a", encoding="utf-8") as plan:
        plan.write('\n[[accept]]\nquantity = "subgrade.modulus"\nmin = "40 MPa"\n')
    monkeypatch.chdir(tmp_path)
    return tmp_path


def objects(outcome):
    return [json.loads(line) for line in outcome.stdout.splitlines()]


def test_json_has_the_agreed_form(run, drop):
    (found,) = objects(run("invert", "record.csv", "--plan", "plan.toml", "--json"))
    fixed = {
        "id": None,
        "station": "1",
        "drop": 1,
        "simulated": False,
        "test": "fwd",
        "method": "dynamic",
        "verdict": "go",
    }
    assert found.items() >= fixed.items()
    assert found.keys() >= {"load", "offsets", "deflections", "checks", "misfit", "seconds"}
    layers = {
        f"{layer}.{key}"
        for layer in ("asphalt", "base", "subgrade")
        for key in ("modulus", "vs", "thickness")
    }
    assert found["parameters"].keys() == layers - {"subgrade.thickness"}
    assert found["parameters"]["base.thickness"] == {"value": 0.25, "low": 0.25, "high": 0.25}


def test_a_person_gets_layers_intervals_and_a_verdict_in_their_units(run, drop):
    text = run("invert", "record.csv", "--plan", "plan.toml", "--units", "us").stdout
    assert all(
        part in text for part in ("90 % interval", "subgrade.modulus", "ksi", "Deflection (mil)", "GO")
    )


def test_check_inverts_nothing_and_needs_no_plan(run, drop):
    (found,) = objects(run("check", "record.csv", "--json"))
    assert (found["parameters"], found["method"], found["misfit"], found["verdict"]) == ({}, None, None, None)
    assert {check["status"] for check in found["checks"]} == {"pass"}


def test_a_design_is_printed_though_no_rule_names_it(run, drop):
    with (drop / "plan.toml").open("a", encoding="utf-8") as plan:
        plan.write("\n[design]\ntraffic = 5e6\n")
    printed = run("invert", "record.csv", "--plan", "plan.toml").stdout
    assert re.search(r"remaining_life +[\d.]+ .*\d  million axles\n +overlay +\d+ .*\d  mm\n", printed)


def test_inverting_again_adds_a_result_but_not_a_record(run, drop):
    for method in ("dynamic", "static"):
        (found,) = objects(
            run("invert", "record.csv", "--plan", "plan.toml", "--db", "s.db", "--method", method, "--json")
        )
        assert (found["id"], found["station_verdict"]) == (1, "go")
    with closing(sqlite3.connect("s.db")) as db:
        assert db.execute("SELECT record_id, method FROM results").fetchall() == [
            (1, "dynamic"),
            (1, "static"),
        ]


def test_one_bad_file_does_not_stop_the_rest(run, drop):
    (drop / "empty.csv").touch()
    outcome = run("invert", "empty.csv", "gone.csv", "record.csv", "--plan", "plan.toml", "--json")
    assert (outcome.exit_code, len(objects(outcome))) == (1, 1)
    assert "empty.csv" in outcome.stderr
    assert "gone.csv" in outcome.stderr


def test_one_bad_row_does_not_stop_the_rest(run, drop):
    plan = drop / "plan.toml"
    plan.write_text(
        plan.read_text("utf-8").replace('thickness = "150 mm"', 'thickness = { column = "h_mm" }'), "utf-8"
    )
    heading = ",".join(f"d{n} [um]" for n in range(1, 9)) + ",load [kN],h_mm\n"
    rows = [f"286,233,200,160,129,89,66,52,49.5,{thickness}\n" for thickness in (-5, 160, 150)]
    (drop / "basins.csv").write_text(heading + "".join(rows), "utf-8")
    outcome = run("invert", "basins.csv", "--plan", "plan.toml", "--db", "s.db", "--json")
    assert [found["parameters"]["asphalt.thickness"]["value"] for found in objects(outcome)] == [0.16, 0.15]
    assert outcome.exit_code == 1
    assert "h_mm" in outcome.stderr


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (', "1500 mm"', "", "geometry.offsets"),
        ('plate_radius = "150 mm"', "", "plate_radius"),
        ("poisson", "poison", "poison"),
    ],
)
def test_a_plan_that_does_not_suit_stores_nothing(run, drop, old, new, cause):
    (drop / "plan.toml").write_text((drop / "plan.toml").read_text("utf-8").replace(old, new), "utf-8")
    outcome = run("invert", "record.csv", "--plan", "plan.toml", "--db", "s.db")
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert cause in outcome.stderr
    assert not (drop / "s.db").exists()


def test_a_method_of_another_test_is_refused(run, drop):
    outcome = run("invert", "record.csv", "--plan", "plan.toml", "--method", "waveform")
    assert outcome.exit_code == 1
    assert "dynamic, peaks, static, profile" in outcome.stderr


def test_a_layers_name_cannot_drive_the_terminal(run, drop):
    plan = drop / "plan.toml"
    plan.write_text(plan.read_text("utf-8").replace('"base"', r'"[red]\u001b]0;x\u0007"'), "utf-8")
    text = run("invert", "record.csv", "--plan", "plan.toml").stdout
    assert "[red]?]0;x?.modulus" in text
