import json
import subprocess
import sys
import tomllib
from contextlib import closing
from dataclasses import replace

import pytest
from nidaqmx.errors import DaqNotFoundError

from fieldinv import Store
from fieldinv_drivers.discovery import Findings
from fieldinv_drivers.recorder import Recorder
from fieldinv_drivers.rig import load_rig, parse_rig
from fieldinv_drivers.source import Attached
from fieldinv_hil_sim.bench import Cue
from fieldinv_hil_sim.simulator import Simulator
from fieldinv_tui.survey import headless
from fieldinv_tui.survey.benches import bench_for
from fieldinv_tui.survey.rigs import default_plan, rig_text
from tests.season.processes import FIELDINV


@pytest.fixture(autouse=True)
def nothing_attached(tmp_path, monkeypatch):
    def no_driver(*_):
        raise DaqNotFoundError("no driver")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    monkeypatch.setattr("nidaqmx.system.System.local", no_driver)


@pytest.fixture
def run(run):
    """Takes a whole command line."""
    return lambda line: run(*line.split())


def printed(outcome):
    assert outcome.exit_code == 0, outcome.stderr
    return [json.loads(line) for line in outcome.stdout.splitlines()]


def write_rig(path, name, device_line=""):
    path.write_text(rig_text(name).replace("[device]\n", f"[device]\n{device_line}\n"), encoding="utf-8")


def test_stations_are_added_to_the_same_file(run):
    lines = [line for _ in range(2) for line in printed(run("acquire --rig sim:fwd-ni --db s.db --json"))]
    assert [(line["station"], line["drop"]) for line in lines] == [(s, d) for s in "12" for d in (1, 2, 3)]
    assert {(line["simulated"], line["station_verdict"]) for line in lines} == {(True, "go")}
    assert {line["source"] for line in lines} == {tomllib.loads(rig_text("fwd-ni"))["name"]}
    with Store("s.db") as store:
        assert [entry.role for entry in store.entries()] == ["seating", "test", "test", "test"] * 2


def test_with_no_rig_and_no_device_the_simulator_stands_in_and_says_so(capsys, monkeypatch):
    short = default_plan("fwd").revised(
        sequence={"seating": 0, "repeats": 2, "start": "25 m"}, method="static"
    )
    monkeypatch.setattr(headless, "default_plan", lambda test: short)
    monkeypatch.setattr(headless, "_SHORT_SURVEY", 2)
    headless.print_short_survey(None, None, None)
    out, err = capsys.readouterr()
    assert "simulator stands in" in err
    assert out.startswith("SIMULATED")
    assert "Station 2 at 50 m: NO-GO" in out


def test_a_device_without_a_rig_file_is_not_simulated(run, monkeypatch):
    found = Findings((Attached("dataq", "COM3", "DI-4108", "1"),), ())
    monkeypatch.setattr("fieldinv_tui.survey.rigs.find_devices", lambda: found)
    outcome = run("acquire --db s.db")
    assert outcome.exit_code == 1
    assert "DI-4108 is attached as COM3" in outcome.stderr


@pytest.mark.parametrize(
    ("name", "message"),
    [("fwd-ni", "NI-DAQmx is not installed"), ("fwd-serial", "No DATAQ unit is attached")],
)
def test_a_real_rig_that_fails_is_an_error_and_leaves_no_file(run, tmp_path, name, message):
    write_rig(tmp_path / "rig.toml", name)
    outcome = run("acquire --rig rig.toml --db s.db")
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert message in outcome.stderr
    assert not (tmp_path / "s.db").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--rig sim:fwd", "expected one of sim:fwd-ni"),
        ("--rig fwd-ni", "did you mean sim:fwd-ni"),
        ("--rig absent.toml", "absent.toml: cannot be read"),
        ("--rig sim:fwd-ni --fault ded", "did you mean 'dead'"),
        ("--rig sim:fwd-ni --fault lost-byte", "needs a serial rig"),
    ],
)
def test_a_wrong_option_is_explained(run, options, message):
    outcome = run(f"acquire --db s.db {options}")
    assert outcome.exit_code == 1
    assert message in outcome.stderr


def test_a_plan_that_does_not_suit_the_rig_leaves_no_file(run, tmp_path):
    (tmp_path / "plan.toml").write_text('test = "walkaway"', encoding="utf-8")
    assert "the rig makes fwd tests" in run("acquire --rig sim:fwd-ni --db s.db --plan plan.toml").stderr
    assert not (tmp_path / "s.db").exists()


def test_devices_explains_a_missing_driver(run):
    outcome = run("devices")
    assert outcome.exit_code == 0
    assert "No device was found" in outcome.stdout
    assert "installdriver" in outcome.stdout


@pytest.mark.parametrize("name", ["fwd-ni", "fwd-serial"])
def test_a_rig_file_on_the_lone_simulator_is_marked_and_kept_from_real_records(run, tmp_path, one_drop, name):
    command = [*FIELDINV, "simulate", "--rig", f"sim:{name}", "--fast"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            line = server.stdout.readline()
            assert "127.0.0.1:" in line or sys.platform != "win32"
            write_rig(tmp_path / "rig.toml", name, line)
            lines = printed(run(f"acquire --rig rig.toml --plan {one_drop.name} --db s.db --json"))
            with Store("s.db") as simulated, Store("real.db") as real:
                real.add(replace(simulated.record(1), simulated=False))
            mixed = run("acquire --rig rig.toml --db real.db")
        finally:
            server.terminate()
    assert [(line["simulated"], line["verdict"]) for line in lines] == [(True, "go")]
    assert mixed.exit_code == 1
    assert "cannot be mixed" in mixed.stderr


def test_a_survey_resumed_without_a_plan_is_judged_by_its_own_and_not_the_example(run, tmp_path):
    strict = default_plan("fwd").revised(
        accept=[{"quantity": "subgrade.modulus", "min": "300 MPa"}], sequence={"repeats": 1, "spacing": "7 m"}
    )
    (tmp_path / "strict.toml").write_text(strict.as_toml())
    run("acquire --rig sim:fwd-ni --db s.db --plan strict.toml")
    outcome = run("acquire --rig sim:fwd-ni --db s.db --json")
    assert [(line["chainage"], line["verdict"]) for line in printed(outcome)] == [(7, "no-go")]
    assert "goes on with its own" in outcome.stderr


def test_calibration_finds_the_sensor_that_has_drifted(run, tmp_path):
    drifted = parse_rig(rig_text("fwd-ni").replace("gain = 1 ", "gain = 1.015 "), "truth")
    with closing(Simulator(bench_for(drifted))) as simulator:
        write_rig(tmp_path / "rig.toml", "fwd-ni", f"server = '{simulator.device.address}'")
        outcome = run("calibrate --rig rig.toml --sets 1 --drops 3 --output new.toml")
    assert outcome.exit_code == 0, outcome.stderr
    first, *others = (channel.calibration for channel in load_rig("new.toml").channels[1:])
    assert first == pytest.approx(1 / 1.015, abs=0.003)
    assert others == pytest.approx([1] * 8, abs=0.005)
    assert "expected a new file" in run("calibrate --rig rig.toml --output new.toml").stderr


def test_a_real_device_gets_no_cue_and_its_crew_is_told_what_to_do(run, tmp_path, monkeypatch):
    monkeypatch.setattr("fieldinv_hil_sim.dataq.firmware.SERIAL_NUMBER", "5A1B2C3D")
    rig = parse_rig(rig_text("fwd-serial"), "truth")
    with closing(Simulator(bench_for(rig))) as simulator:
        write_rig(tmp_path / "rig.toml", "fwd-serial", f"port = '{simulator.device.address}'")
        act, arm, cued = simulator.trailer.act, Recorder.arm, []
        monkeypatch.setattr(simulator.trailer, "act", cued.append)
        monkeypatch.setattr(Recorder, "arm", lambda recorder: (arm(recorder), act(Cue(chainage=50))))
        outcome = run("acquire --rig rig.toml --db s.db --json")
    assert [(line["simulated"], line["verdict"]) for line in printed(outcome)] == [(False, "no-go")] * 3
    assert "No --plan was given" in outcome.stderr
    assert "Station 1 at 0 m. Drop 3 of 3 at 40.0 kN" in outcome.stderr
    assert cued == []
