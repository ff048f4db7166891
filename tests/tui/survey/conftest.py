from contextlib import ExitStack

import pytest

from fieldinv import Store
from fieldinv.survey.field.session import Session
from fieldinv_tui.survey.instrument import OperatedRig
from fieldinv_tui.survey.rigs import choose_rig
from tests.trailers import linear_plan


@pytest.fixture(autouse=True)
def _time_a_serial_unit_briefly(monkeypatch):
    """The drivers' own tests time it in full."""
    monkeypatch.setattr("fieldinv_drivers.dataq.source._TIMING_SECONDS", 0.1)


@pytest.fixture
def one_drop(tmp_path):
    """A file of the linear FWD plan, with a single drop a station."""
    path = tmp_path / "one-drop.toml"
    plan = linear_plan().revised(sequence={"seating": 0, "repeats": 1})
    path.write_text(plan.as_toml(), encoding="utf-8")
    return path


@pytest.fixture
def start(tmp_path):
    """Open a survey on a simulated rig, with changes to its linear plan."""
    with ExitStack() as resources:

        def opened(rig, fault=None, **changes):
            instrument = resources.enter_context(OperatedRig(choose_rig(rig), fault))
            store = resources.enter_context(Store(tmp_path / "survey.db"))
            return Session(instrument, store, linear_plan(instrument.rig.test).revised(**changes))

        yield opened
