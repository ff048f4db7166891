import numpy as np
import pytest

from fieldinv import Store
from fieldinv.analysis import pipeline
from fieldinv.survey.fits import RecordFit
from fieldinv_drivers.calibration import calibration_of, ratios, with_calibrations
from fieldinv_drivers.rig import parse_rig, shipped_text
from fieldinv_hil_sim.bench import Cue


def compared(rig, gains, scatter=1e-4):
    random = np.random.default_rng(0)
    peaks = random.uniform(400e-6, 600e-6, (20, 1)) * gains * random.normal(1, scatter, (20, len(gains)))
    return ratios(rig.channels[1:], peaks)


def test_a_drifted_sensor_is_adjusted_and_a_damaged_one_drags_no_other(edited_rig):
    found = compared(edited_rig("fwd-serial"), [1, 1.01, 0.99, 1.002, 0.998, 1, 0.8])
    assert [each.calibration for each in found] == pytest.approx([1, 0.9901, 1.0101, 1, 1, 1, 1], abs=2e-4)
    assert [each.suspect for each in found] == [False] * 6 + [True]


def test_scatter_is_not_taken_for_drift(edited_rig):
    found = compared(edited_rig("fwd-serial"), np.ones(7), scatter=0.03)
    assert max(abs(each.ratio - 1) for each in found) > 0.003
    assert sum(each.adjusted for each in found) <= 1


def test_a_rewritten_rig_differs_only_in_its_calibrations():
    text = shipped_text("fwd-serial").replace("damping = 0.6\ncalibration = 1.0\n", "damping = 0.6\n", 1)
    found = compared(parse_rig(text, "old"), [1.01, 0.99, 1, 1, 1, 1, 1], scatter=0)
    rewritten = with_calibrations(text, found)
    assert [each.calibration for each in parse_rig(rewritten, "new").channels[:4]] == [1, 0.9901, 1.0101, 1]
    assert rewritten.replace("calibration = 1.0101\n", "").replace("0.9901", "1.0") == text


def test_an_old_record_takes_a_new_calibration_by_serial_number(edited_rig, simulate, record_from, tmp_path):
    rig = edited_rig("fwd-ni")
    simulator = simulate(rig)
    recorder = record_from(rig, simulator)
    simulator.trailer.act(Cue())
    record = recorder.next_record()
    moved = edited_rig(
        "fwd-ni", "G-101", "G-x", "G-103", "G-101", "G-x", "G-103", "gain = 1 ", "gain = 0.98 "
    )
    with Store(tmp_path / "s.db") as store:
        store.add(record)
        store.recalibrate(1, calibration_of(moved, "moved.toml"))
        before, after = (
            np.array(each.deflections)
            for each in (pipeline.check(record), RecordFit.load(store, 1).check(None))
        )
    assert after / before == pytest.approx([1, 1, 1 / 0.98, *[1] * 6])
