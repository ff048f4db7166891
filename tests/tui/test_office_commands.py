from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest

from fieldinv import Store, reanalyse
from fieldinv.io import readers
from fieldinv.model.plan import load_plan
from fieldinv.model.record import Traces
from fieldinv_drivers.rig import load_rig
from tests.roads import BY_DEFLECTION, drop, road, stored


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "plan.toml").write_text(BY_DEFLECTION.as_toml(), encoding="utf-8")
    return tmp_path / "plan.toml"


def test_from_stored_records_to_a_report_and_another_survey_file(run, tmp_path, plan):
    db = stored(tmp_path / "s.db", road(), plan=None)
    assert "16 records: 8 go, 8 no-go" in run("reanalyse", "--db", db, "--plan", plan, "--jobs", 1).stdout
    assert run("report", "--db", db).exit_code == 0
    assert "North road" in (tmp_path / "s.html").read_text(encoding="utf-8")
    assert "Wrote 16 records" in run("export", tmp_path / "a.bin", "--db", db, "--format", "raw").stdout
    assert "16 added" in run("import", tmp_path / "a.bin", "--db", tmp_path / "other.db").stdout


@pytest.mark.parametrize("command", ["report", "export", "reanalyse"])
def test_a_missing_survey_file_is_named_and_nothing_is_made(run, tmp_path, plan, command):
    more = {"report": [], "export": [tmp_path / "a.csv"], "reanalyse": ["--plan", plan]}[command]
    done = run(command, "--db", tmp_path / "absent.db", *more)
    assert done.exit_code == 1
    assert "absent.db" in done.stderr
    assert list(tmp_path.iterdir()) == [plan]


def test_records_that_fail_are_counted_and_the_status_says_so(run, tmp_path, plan):
    plan.write_text(
        BY_DEFLECTION.revised(geometry={"offsets": ["0 mm", "300 mm"]}).as_toml(), encoding="utf-8"
    )
    done = run(
        "reanalyse", "--db", stored(tmp_path / "s.db", [drop(), drop(drop=2)]), "--plan", plan, "--jobs", 1
    )
    assert done.exit_code == 1
    assert "record 1 and 1 more: geometry.offsets" in done.stderr


def test_a_rigs_calibration_is_applied_by_serial_number(run, tmp_path, cases):
    path = files("fieldinv_drivers") / "rigs" / "fwd-ni.toml"
    cell = next(channel for channel in load_rig(path).channels if channel.measures == "force")
    case = load_plan(cases / "fwd-deep" / "plan.toml").revised(layer=None, indices={"load": "40 kN"})
    (tmp_path / "plan.toml").write_text(case.as_toml(), encoding="utf-8")
    (record,) = readers.read(cases / "fwd-deep" / "record.csv", case)
    load, *sensors = record.data.channels
    volts = np.vstack([record.data.samples[0] * load.scale * cell.volts_per_unit, record.data.samples[1:]])
    miscalibrated = replace(load, serial=cell.serial, scale=1.1 / cell.volts_per_unit, limit=1e3)
    traces = Traces(volts, record.data.sample_rate, (miscalibrated, *sensors), record.data.start)
    db = stored(tmp_path / "s.db", [replace(record, data=traces)], case)
    assert run("reanalyse", "--db", db, "--plan", tmp_path / "plan.toml", "--rig", path).exit_code == 0
    with Store(db, "read") as store:
        before, after = store.results(1)
    assert before.load / after.load == pytest.approx(1.1)
    assert "fwd-ni.toml" in after.notes[-1]


def test_an_earlier_analysis_is_listed_and_restored(tmp_path, run):
    db = stored(tmp_path / "s.db", road([1], drops=2))
    reanalyse(db, {"accept": [{"quantity": "d0.normalised", "max": "100 um"}]}, jobs=1)
    words = "restore", "--db", db, "--station", "S1"
    first, second, changed = run(*words).stdout.splitlines()
    assert changed.endswith("in: accept")
    assert ("in force" in first, " GO" in first, "in force  NO-GO" in second) == (False, True, True)
    assert run(*words, 3).exit_code == 2
    assert "in force  GO" in run(*words, 1).stdout.splitlines()[0]
    with Store(db, "read") as store:
        assert store.station(1).verdict == "go"
