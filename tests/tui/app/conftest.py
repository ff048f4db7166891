import os
import re
import threading
from pathlib import Path

import pytest

from fieldinv.analysis import pipeline
from fieldinv_drivers.discovery import Findings
from fieldinv_tui.survey import rigs
from tests.trailers import linear_plan


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """A computer with no device and no earlier run."""
    monkeypatch.setenv("FIELDINV_DATA_DIR", str(tmp_path / "home"))
    monkeypatch.setattr(rigs, "find_devices", lambda: Findings((), ()))
    monkeypatch.chdir(tmp_path)
    return tmp_path / "home"


@pytest.fixture(autouse=True)
def _no_terminal(monkeypatch):
    """Nobody sees the frames between two looks of the crew, and drawing them takes most of a test's time."""
    monkeypatch.setattr("textual._compositor.Compositor.render_update", lambda *_, **__: None)


@pytest.fixture
def plan_file(tmp_path):
    """A test's linear plan with changes, as a file."""

    def written(test="fwd", **changes):
        path = tmp_path / "given.toml"
        path.write_text(linear_plan(test).revised(**changes).as_toml(), encoding="utf-8")
        return path

    return written


@pytest.fixture
def one_drop(plan_file):
    return plan_file(sequence={"seating": 0, "repeats": 1})


@pytest.fixture
def held(monkeypatch):
    """Call it, and each inversion reports progress until it is cancelled or the event is set."""
    released, invert = threading.Event(), pipeline.invert

    def slow(*arguments, progress, **options):
        while not released.wait(0.01):
            progress("Searching", 0.5)
        return invert(*arguments, progress=progress, **options)

    yield lambda: monkeypatch.setattr(pipeline, "invert", slow) or released
    released.set()


@pytest.fixture
def snapshot():
    """Compare with the text kept in snapshots/. FIELDINV_SNAPSHOTS=update rewrites it."""

    def compare(name, text):
        path = Path(__file__).parent / "snapshots" / f"{name}.txt"
        text = re.sub(r" *File \S+", " FILE", text) + "\n"
        if os.environ.get("FIELDINV_SNAPSHOTS") == "update":
            path.write_text(text, encoding="utf-8")
        assert text == path.read_text(encoding="utf-8")

    return compare
