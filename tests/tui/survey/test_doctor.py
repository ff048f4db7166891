import json
import logging
import re
import shutil
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace
from zipfile import ZipFile

import numpy as np
import pytest
from nidaqmx.errors import DaqNotFoundError

from fieldinv import Store
from fieldinv._base.log import start_logging
from fieldinv_drivers.rig import parse_rig
from fieldinv_hil_sim.signals import Signals
from fieldinv_hil_sim.simulator import Simulator
from fieldinv_tui.survey.benches import bench_for
from fieldinv_tui.survey.doctor import computer
from fieldinv_tui.survey.fault_report import without_paths
from fieldinv_tui.survey.rigs import rig_text
from tests.trailers import ENABLED, full_trailer


@pytest.fixture(autouse=True)
def nothing_attached(tmp_path, monkeypatch):
    def no_driver(*_):
        raise DaqNotFoundError("no driver")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FIELDINV_DATA_DIR", str(tmp_path))
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    monkeypatch.setattr("nidaqmx.system.System.local", no_driver)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50e9))


@pytest.fixture
def doctor(run):
    """Its findings, with `failed` as the message of each check that failed."""

    def examine(*options):
        outcome = run("doctor", "--json", *options)
        found = json.loads(outcome.stdout)
        found["failed"] = {
            each["name"]: each["message"] for each in found["checks"] if each["status"] == "fail"
        }
        assert outcome.exit_code == bool(found["failed"]), outcome.stderr
        return found

    return examine


def served(text, simulator):
    Path("rig.toml").write_text(
        text.replace("[device]\n", f"[device]\nserver = '{simulator.device.address}'\n"), encoding="utf-8"
    )
    return "rig.toml"


@pytest.mark.parametrize("rig", ["fwd-ni", "fwd-serial", "spa-ni", "walkaway-ni"])
def test_a_sound_rig_passes(doctor, rig):
    found = doctor("--rig", f"sim:{rig}")
    names = {check["name"] for check in found["checks"]}
    assert names >= {"libraries", "driver", "disk", "kernels", "modules", "rate", "rest", "gps", "delays"}
    assert {check["name"] for check in found["checks"] if check["status"] != "pass"} <= {"sleep"}
    assert found["simulated"]
    assert {"findings.json", "rig.toml", "rest.npy", "impact-1.npy"} <= set(ZipFile(found["file"]).namelist())


@pytest.mark.parametrize(
    ("rig", "fault", "check", "words"),
    [
        ("fwd-ni", "dead", "dead", "Sensor 3"),
        ("fwd-ni", "swapped", "position", "swapped"),
        ("fwd-ni", "no-trigger", "impact", "No trigger"),
        ("fwd-ni", "cable-pulled", "impact", "Check its cable"),
        ("fwd-serial", "lost-byte", "impact", "byte was lost"),
        ("spa-ni", "swapped", "position", "reach a"),
    ],
)
def test_a_fault_is_found_and_found_again_in_the_replay(doctor, rig, fault, check, words):
    found = doctor("--rig", f"sim:{rig}", "--fault", fault, "-o", "sent.zip")
    assert words in found["failed"][check]
    again = doctor("--rig", "sent.zip")["failed"]
    assert again.keys() == found["failed"].keys()
    assert words in again[check]


def test_a_survey_on_a_replay_gets_the_very_volts_that_were_recorded(doctor, run, one_drop):
    doctor("--rig", "sim:fwd-serial", "-o", "sent.zip")
    assert run("acquire", "--rig", "sent.zip", "--plan", one_drop, "--db", "s.db").exit_code == 0
    with ZipFile("sent.zip").open("impact-1.npy") as part, Store("s.db") as store:
        taped, record = np.load(part), store.record(1)
    samples = record.data.samples
    first = taped[0].argmax() - samples[0].argmax()
    assert np.array_equal(samples, taped[:, first : first + samples.shape[1]])
    assert record.simulated


@pytest.mark.parametrize("delay", ["0 ms", "16 ms"])
def test_a_wrong_delay_is_found(doctor, delay):
    text = rig_text("fwd-ni")
    with closing(Simulator(bench_for(parse_rig(text, "truth")))) as simulator:
        rig = served(text.replace('wiring = "bridge"', f'wiring = "bridge"\ndelay = "{delay}"'), simulator)
        assert "which no road does" in doctor("--rig", rig)["failed"]["delays"]


def test_a_wrong_clock_and_a_noisy_input_are_found(doctor, monkeypatch):
    def noisy(signals, count):
        block = take(signals, count)
        block[4] += np.random.default_rng(0).normal(0, 0.02, count)
        return block

    take, start = Signals.take, Signals.__init__
    monkeypatch.setattr(Signals, "take", noisy)
    monkeypatch.setattr(
        Signals, "__init__", lambda self, inputs, rate, *rest: start(self, inputs, 1.2 * rate, *rest)
    )
    monkeypatch.setattr("fieldinv_drivers.tape.LONGEST_SECONDS", 1.0)
    found = doctor("--rig", "sim:fwd-ni")
    assert "by the clock" in found["failed"]["rate"]
    assert any(each["name"] == "rest" and "sensor 4 shows" in each["message"] for each in found["checks"])


def test_accessories_are_read_and_no_output_is_fired(doctor):
    text = full_trailer("fwd-ni", *ENABLED, "[encoder]", '[gps]\nport = "absent"\n[encoder]')
    with closing(Simulator(bench_for(parse_rig(text, "truth")))) as simulator:
        simulator.trailer.accessories.temperatures["surface"] = None
        found = doctor("--rig", served(text, simulator))
        assert simulator.trailer.accessories.openings == []
    assert set(found["failed"]) == {"gps", "surface"}
    assert {"name": "air", "status": "pass", "message": "Air: 18.0 °C."} in found["checks"]


def test_what_stops_the_round_is_a_finding_and_the_file_is_still_written(doctor, run):
    Path("rig.toml").write_text(rig_text("fwd-ni"), encoding="utf-8")
    found = doctor("--rig", "rig.toml", "-o", "sent.zip")
    assert "installdriver" in found["failed"]["driver"]
    assert "holds no stream" in run("acquire", "--rig", "sent.zip", "--db", "s.db").stderr
    assert "cannot be read" in doctor("--rig", "absent.toml")["failed"]["rig"]
    assert "is busy" in doctor("--rig", "sim:fwd-ni", "--fault", "busy")["failed"]["device"]
    Path("other.zip").write_bytes(b"PK")
    assert "is not a file that `fieldinv doctor` wrote" in doctor("--rig", "other.zip")["failed"]["rig"]


def test_a_full_disk_and_a_library_that_does_not_load_are_named(tmp_path, monkeypatch):
    def broken(module):
        raise ImportError("DLL load failed\nand more")

    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=5e7))
    monkeypatch.setattr(computer, "import_module", broken)
    assert computer.disk(tmp_path / "new" / "s.db").status == "fail"
    assert "numpy cannot be loaded (DLL load failed)" in computer.libraries().message


@pytest.mark.parametrize(
    ("old", "new", "failed"),
    [("", "", set()), ("V/(m/s)", "V/(ft/s)", {"peak"}), ('"150 kN"', '"190 kN"', {"peak-load"})],
)
def test_peaks_are_held_against_the_simulators_true_values(doctor, run, old, new, failed):
    truth = run("simulate", "--truth", "0 m").output
    assert re.search(r"Subgrade +1\d\d MPa", truth)
    expected = "; ".join(re.findall(r"([\d.]+) µm", truth)) + " um"
    text = rig_text("fwd-ni")
    with closing(Simulator(bench_for(parse_rig(text, "truth")))) as simulator:
        rig = served(text.replace(old, new), simulator)
        found = doctor("--rig", rig, "--load", "9,000 lbf", "--deflections", expected, "--units", "us")
    assert found["failed"].keys() == failed
    said = [each["message"] for each in found["checks"] if each["name"].startswith("peak")]
    assert len(said) == 10
    assert "expected 9,000 lbf" in said[0]
    assert re.match(r"Sensor 3 \(12 in\): [\d.]+ mil; expected [\d.]+ mil", said[3])


def test_the_file_has_no_earlier_log_no_remark_and_no_path(doctor, tmp_path, monkeypatch):
    monkeypatch.setenv("FIELDINV_LOG_DIR", str(tmp_path))
    start_logging()
    logging.getLogger("fieldinv").info("reject --reason secret")
    (folder := tmp_path / "A secret client").mkdir()
    text = rig_text("fwd-ni") + f"# secret\n[gps]\nport = '{folder / 'secret-gps'}'\n"
    with closing(Simulator(bench_for(parse_rig(text, "truth")))) as simulator:
        found = doctor("--rig", served(text, simulator), "--db", folder / "secret.db")
    with ZipFile(found["file"]) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist() if ".npy" not in name}
    assert "GPS on [path]" in parts["fieldinv.log"]
    assert all(name in parts["README.txt"] for name in parts.keys() - {"README.txt"})
    assert not [name for name, part in parts.items() if "secret" in part or tmp_path.name in part]


def test_paths_of_either_system_are_taken_out_and_nothing_else():
    text = r'File "C:\Users\jo\lib\gps.py", in /home/jo/x.db. On /dev/ttyUSB0, Mod1/ai0 has 2 V/(m/s) / 3'
    assert without_paths(text, []) == text.replace(r"C:\Users\jo\lib", "[path]").replace(
        "/home/jo/x.db", "[path]"
    )
