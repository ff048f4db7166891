"""Whole drops through the shipped FWD rigs: the plate is lowered, the weight let go, and it rebounds."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from fieldinv.analysis import pipeline
from fieldinv.model.plan import Plan
from fieldinv_hil_sim import ground
from fieldinv_hil_sim.bench import Cue
from fieldinv_hil_sim.simulator import Simulator
from fieldinv_tui.survey.benches import bench_for

each_rig = pytest.mark.parametrize("name", ["fwd-ni", "fwd-serial"])


def checked(recorder, simulator, cue):
    """The drop's result and its true peaks, once it is known to be right."""
    simulator.trailer.act(cue)
    result = pipeline.check(recorder.next_record(timeout=10), Plan.from_dict({}))
    load, *truth = simulator.trailer.truth.histories.values()
    assert not result.failed, result.reason
    assert result.load == pytest.approx(load.max(), rel=0.01)
    assert result.deflections == pytest.approx(np.max(truth, axis=1), rel=0.01, abs=2e-6)
    recorder.arm()
    assert not recorder.waiting
    return result


@each_rig
@pytest.mark.parametrize(("weight", "loads"), [(250, (26.7e3, 70e3)), (400, (42e3, 110e3))])
def test_each_drop_of_a_weight_that_bears_on_the_load_cell_gives_one_right_record(
    edited_rig, resources, record_from, name, weight, loads
):
    rig = edited_rig(name)
    simulator = resources.enter_context(closing(Simulator(replace(bench_for(rig), weight=weight))))
    recorder = record_from(rig, simulator)
    for load in loads:
        checked(recorder, simulator, Cue(load=load))


@each_rig
def test_a_deflection_of_over_three_millimetres_is_not_clipped(
    edited_rig, simulate, record_from, monkeypatch, name
):
    deflections = ground.deflections
    monkeypatch.setattr(ground, "deflections", lambda *arguments: 4 * deflections(*arguments))
    rig = edited_rig(name)
    simulator = simulate(rig)
    result = checked(record_from(rig, simulator), simulator, Cue(chainage=60, load=60e3))
    assert result.deflections[0] > 3e-3
