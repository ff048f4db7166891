from contextlib import ExitStack, closing

import pytest

from fieldinv_drivers.recorder import Recorder, open_source
from fieldinv_drivers.rig import parse_rig, shipped_text
from fieldinv_hil_sim.simulator import Simulator
from fieldinv_tui.survey.benches import bench_for


@pytest.fixture
def edited_rig():
    """A shipped rig with pairs of old and new text replaced."""

    def edit(name, *changes):
        text = shipped_text(name)
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return parse_rig(text, "rig.toml")

    return edit


@pytest.fixture
def resources():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def simulate(resources):
    return lambda rig, **options: resources.enter_context(closing(Simulator(bench_for(rig), **options)))


@pytest.fixture
def record_from(resources):
    """An armed recorder for a rig, on a simulator."""

    def start(rig, simulator):
        recorder = resources.enter_context(
            closing(Recorder(rig, open_source(rig.at(simulator.device.address))))
        )
        recorder.arm()
        return recorder

    return start
