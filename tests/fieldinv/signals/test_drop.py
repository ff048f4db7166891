"""Conditioning, against histories whose peaks are known in closed form."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lsim

from fieldinv._base.errors import AnalysisError
from fieldinv.methods.fwd.pictures import record_panels
from fieldinv.model.plan import Plan
from fieldinv.model.record import Basin, Channel, Record, Traces
from fieldinv.signals.drop import condition

RATE = 5000.0
PEAKS = np.array([500e-6, 300e-6, 180e-6, 90e-6])
OFFSETS = (0.0, 0.3, 0.6, 1.2)
PLAN = Plan.from_dict({})


def haversine(time, start, duration=0.028):
    return np.sin(np.pi * np.clip((time - start) / duration, 0, 1)) ** 2


def ground(seconds=0.07, lead=0.01, rate=RATE):
    time = np.arange(round(seconds * rate)) / rate
    moved = [peak * haversine(time, lead + 0.001 + x / 200) for peak, x in zip(PEAKS, OFFSETS, strict=True)]
    return time, 40e3 * haversine(time, lead), np.array(moved)


def record(load, motions, measures="deflection", rate=RATE, cell="force", **sensor):
    sensors = [Channel(f"d{i + 1}", measures, offset=x, **sensor) for i, x in enumerate(OFFSETS)]
    if load is None:
        return Record(Traces(motions, rate, tuple(sensors)))
    return Record(Traces(np.vstack([load, motions]), rate, (Channel("load", cell), *sensors)))


@pytest.mark.parametrize("load_sign", [1, -1])
@pytest.mark.parametrize("motion_sign", [1, -1])
def test_levels_and_polarity_are_taken_out(load_sign, motion_sign):
    _, load, moved = ground()
    drop = condition(record(load_sign * load + 3e3, motion_sign * moved - 1e-3), PLAN)
    assert drop.load == pytest.approx(40e3, rel=1e-3)
    assert drop.deflections == pytest.approx(PEAKS, rel=1e-3)
    assert drop.histories.motions == pytest.approx(moved, abs=1e-9)
    assert (drop.histories.onset, drop.histories.end) == pytest.approx((50, 190), abs=2)
    assert drop.histories.rebound is None


def test_a_reversed_centre_does_not_turn_the_others_over():
    _, load, moved = ground()
    moved[0] *= -1
    assert condition(record(load, moved), PLAN).deflections[1:] == pytest.approx(PEAKS[1:], rel=1e-3)


@pytest.mark.parametrize(("lead", "delay"), [(0.003, 0), (0.02, 0), (1.0, 0), (0.02, -0.008), (0.02, 0.004)])
def test_a_geophone_gives_the_ground_however_long_it_waited(lead, delay):
    time, load, _ = ground(lead + 0.07, lead)
    omega = 2 * np.pi * 4.5
    late = np.gradient(ground(lead + 0.07, lead + delay)[2], time, axis=1)
    volts = np.array([lsim(([1, 0, 0], [1, 1.2 * omega, omega**2]), row, time)[1] for row in late])
    volts += np.random.default_rng(0).normal(2e-3, 1e-5, volts.shape)
    drop = condition(record(load, volts, "velocity", natural_frequency=4.5, damping=0.6, delay=delay), PLAN)
    assert drop.histories.motion == "deflection"
    assert drop.deflections == pytest.approx(PEAKS, rel=0.01)


def test_plain_velocity_is_fitted_as_it_is_and_its_noise_is_measured():
    time, load, moved = ground(0.1)
    velocity = np.gradient(moved, time, axis=1) + np.random.default_rng(0).normal(0, 1e-4, moved.shape)
    drop = condition(record(load, velocity, "velocity"), PLAN)
    assert drop.histories.motion == "velocity"
    assert drop.histories.noise == pytest.approx(1e-4, rel=0.2)
    assert drop.deflections == pytest.approx(PEAKS, rel=0.01)


def test_noise_does_not_raise_the_peaks():
    _, load, moved = ground()
    rng = np.random.default_rng(0)
    noisy = [record(load, moved + rng.normal(0, 2e-6, moved.shape)) for _ in range(20)]
    assert np.mean([condition(one, PLAN).deflections for one in noisy], axis=0) == pytest.approx(
        PEAKS, abs=5e-7
    )


def test_drift_that_climbs_past_a_peak_is_not_the_peak():
    time, load, moved = ground()
    moved[3] += 300e-6 * np.clip((time - 0.04) / 0.03, 0, 1) ** 2
    assert condition(record(load, moved), PLAN).deflections[3] == pytest.approx(90e-6, rel=1e-3)


def test_a_rebound_is_found_and_left_out():
    time, load, moved = ground(0.3)
    drop = condition(
        record(load + 20e3 * haversine(time, 0.2), moved + 2 * np.roll(moved, 950, axis=1)), PLAN
    )
    assert drop.histories.rebound == pytest.approx(1000, abs=8)
    assert drop.deflections == pytest.approx(PEAKS, rel=1e-3)


def test_waves_that_arrive_long_after_the_load():
    time, load, _ = ground(0.3)
    moved = [1e-4 * (haversine(time, 0.01 + x / 50) - 0.1 * haversine(time, 0.015)) for x in (4, 5, 6, 8)]
    plan = PLAN.revised(geometry={"offsets": ["4 m", "5 m", "6 m", "8 m"]})
    assert condition(record(load, np.array(moved)), plan).deflections == pytest.approx([1e-4] * 4, rel=1e-3)


def test_a_pressure_is_a_load_only_with_a_radius():
    _, load, moved = ground()
    plan = PLAN.revised(geometry={"plate_radius": "150 mm", "exclude": [2]})
    for pressed in (
        record(load / 0.070686, moved, cell="pressure"),
        Record(Basin(tuple(PEAKS), None, 565884)),
    ):
        assert condition(pressed, PLAN).load is None
        assert condition(pressed, plan).load == pytest.approx(40e3, rel=1e-3)
        assert condition(pressed, plan).kept == (0, 2, 3)


def test_without_a_load_the_peaks_are_still_found():
    drop = condition(record(None, -ground()[2]), PLAN)
    assert drop.load is None
    assert drop.deflections == pytest.approx(PEAKS, rel=2e-3)


def test_stated_peaks_are_the_ones_reported():
    made = record(*ground()[1:])
    drop = condition(Record(replace(made.data, stated=Basin((5e-4, 3e-4, 2e-4, 5e-5), 41e3))), PLAN)
    assert (drop.load, drop.deflections) == (41e3, (5e-4, 3e-4, 2e-4, 5e-5))
    assert drop.histories.peaks == pytest.approx(PEAKS, rel=1e-3)


def test_a_downward_negative_basin_is_turned_over():
    drop = condition(Record(Basin((-5e-4, -1e-4, 3e-6, 4e-6, 3e-6), -40e3)), PLAN)
    assert (drop.load, drop.deflections) == (40e3, (5e-4, 1e-4, -3e-6, -4e-6, -3e-6))


def test_too_little_is_refused_by_name():
    _, load, moved = ground()
    with pytest.raises(AnalysisError, match="at least 16 samples, got 5"):
        condition(record(load[:5], moved[:, :5]), PLAN)
    with pytest.raises(AnalysisError, match="only a load"):
        condition(Record(Traces(load[None], RATE, (Channel("load", "force"),))), PLAN)


def test_the_panels_are_small_and_keep_the_peaks():
    _, load, moved = ground(0.5, 0.1, 51200)
    drop = condition(record(load, moved, rate=51200), PLAN.revised(geometry={"exclude": [2]}))
    loads, traces, basin = record_panels(drop)
    assert [loads.name, traces.name, basin.name] == ["load", "traces", "basin"]
    assert max(len(curve.x) for curve in loads.curves + traces.curves) <= 150
    assert [curve.y.max() for curve in traces.curves] == pytest.approx(PEAKS[[0, 2, 3]], rel=1e-4)
    assert basin.curves[0].x == pytest.approx([0, 0.6, 1.2])
    assert [panel.name for panel in record_panels(condition(Record(Basin(tuple(PEAKS))), PLAN))] == ["basin"]


def test_checking_imports_nothing_heavy():
    program = "import sys, fieldinv.quality; print({'numba', 'scipy.signal'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
