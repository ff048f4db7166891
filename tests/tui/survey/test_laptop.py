"""What a trailer's Windows laptop needs: its C++ runtime, to stay awake, and a plain folder."""

import ctypes
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from fieldinv._base import runtime
from fieldinv._base.errors import FieldinvError
from fieldinv_tui.survey import laptop
from fieldinv_tui.survey.instrument import OperatedRig
from fieldinv_tui.survey.laptop import folder_warning
from fieldinv_tui.survey.rigs import choose_rig


def pretend_windows(monkeypatch, **functions):
    monkeypatch.setattr(
        ctypes, "windll", SimpleNamespace(kernel32=SimpleNamespace(**functions)), raising=False
    )


@pytest.mark.parametrize(
    ("present", "loaded"),
    [({"msvcp140.dll", "packaged"}, ["msvcp140.dll"]), ({"packaged"}, ["packaged"]), (set(), None)],
)
def test_the_cpp_runtime_is_the_systems_or_the_packages_or_is_asked_for(monkeypatch, present, loaded):
    found = []

    def load(name):
        if name not in present:
            raise FileNotFoundError(name)
        found.append(name)

    monkeypatch.setattr(ctypes, "WinDLL", load, raising=False)
    monkeypatch.setattr(runtime, "_packaged_copies", lambda: ["packaged"])
    if loaded:
        runtime.load_cpp_runtime()
        assert found == loaded
    else:
        with pytest.raises(FieldinvError, match=r"Visual C\+\+ Redistributable"):
            runtime.load_cpp_runtime()


def test_windows_is_kept_awake_from_connecting_to_closing(monkeypatch):
    asked = []
    pretend_windows(
        monkeypatch,
        SetThreadExecutionState=lambda state: asked.append((state.value, threading.current_thread())) or 1,
    )
    with OperatedRig(choose_rig("sim:fwd-ni")) as instrument:
        assert asked == []
        instrument.connect()
        ((state, holder),) = asked
        assert (state, holder.is_alive()) == (0x80000003, True)
    assert asked[1:] == [(0x80000000, holder)]


@pytest.mark.parametrize(
    ("folder", "service"),
    [
        ("OneDrive - County Roads/Documents", "OneDrive"),
        ("Dropbox (Personal)", "Dropbox"),
        ("My Drive/surveys", "Google Drive"),
        ("moved/surveys", "OneDrive"),
        ("shared/surveys", "Syncthing"),
        ("Box culverts", None),
    ],
)
def test_a_synchronised_folder_is_warned_of(tmp_path, monkeypatch, folder, service):
    monkeypatch.setenv("OneDrive", str(tmp_path / "moved"))
    (tmp_path / "shared" / ".stfolder").mkdir(parents=True)
    warning = folder_warning(tmp_path / folder / "road.db")
    assert f"that {service} synchronises" in warning if service else warning == ""


def test_a_mapped_network_drive_is_warned_of(tmp_path, monkeypatch):
    pretend_windows(monkeypatch, GetDriveTypeW=lambda _: 4)
    assert "on a network drive" in folder_warning(tmp_path / "road.db")


@pytest.mark.skipif(hasattr(ctypes, "windll"), reason="Windows has no table of mounts")
def test_a_mounted_share_is_warned_of(tmp_path, monkeypatch):
    mounts = tmp_path / "mounts"
    mounts.write_text(
        "/dev/a / ext4 rw 0 0\n//office/roads /mnt/my\\040roads cifs rw 0 0\n", encoding="utf-8"
    )
    monkeypatch.setattr(laptop, "_MOUNTS", mounts)
    assert "on a network drive" in folder_warning(Path("/mnt/my roads/2026/road.db"))
    assert folder_warning(Path("/mnt/road.db")) == ""


def test_acquire_warns_of_the_folder_and_tells_the_state_of_the_gps(run, tmp_path, one_drop, monkeypatch):
    monkeypatch.setattr("fieldinv_hil_sim.gps.Receiver.address", str(tmp_path / "COM9"))
    monkeypatch.setattr("fieldinv_tui.survey.instrument._FIX_SECONDS", 0.0)
    (tmp_path / "OneDrive").mkdir()
    db = tmp_path / "OneDrive" / "road.db"
    outcome = run("acquire", "--rig", "sim:fwd-ni", "--plan", one_drop, "--db", db)
    assert outcome.exit_code == 0
    assert "that OneDrive synchronises" in outcome.stderr
    assert "GPS: no port" in outcome.stderr
    assert outcome.stderr.count("COM9 cannot be opened") == 1
