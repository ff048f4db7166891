"""The stiffness kernel against answers from elsewhere, and against laws that any ground obeys."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldinv
from fieldinv._base.errors import AnalysisError
from fieldinv.forward.response import harmonic_response, histories, static_basin
from fieldinv.model.layers import Layer, Property, as_table
from tests.benchmarks import baseline
from tests.known_cases import load_case

OFFSETS = np.array([0, 0.1, 0.2, 0.3, 0.6, 0.9, 1.5])


def spanning(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


@st.composite
def pavements(draw):
    """From a 25 mm surfacing to a 400 mm slab, and from peat to rock."""
    top = Layer(draw(spanning(5e8, 5e10)), draw(spanning(0.025, 0.4)), exponent=draw(st.floats(0, 0.5)))
    base = Layer(draw(spanning(3e7, 1e10)), draw(spanning(0.1, 0.6)), exponent=0.03)
    depth = draw(st.just(np.inf) | spanning(0.5, 10))
    return as_table(
        [top, base, Layer(draw(spanning(3e6, 1e10)), depth, draw(st.floats(0.1, 0.49)), exponent=0.03)]
    )


def pulse(table, load=baseline.LOAD, motion="deflection"):
    return histories(table, 0.15, OFFSETS, load, baseline.SAMPLE_RATE, motion)


def assert_close(found, wanted, share):
    assert np.abs(found - wanted).max() < share * np.abs(wanted).max()


def test_a_half_space_deflects_as_boussinesq_says():
    radius, flexibility = 0.15, (1 - 0.35**2) / (np.pi * 1e8)
    centre, edge, behind, far = static_basin(as_table([Layer(1e8)]), radius, [0, radius, -radius, 30])
    assert centre == pytest.approx(2 * flexibility / radius, rel=1e-9)
    assert edge == behind == pytest.approx(4 / np.pi * flexibility / radius, rel=1e-9)
    assert far == pytest.approx(flexibility / 30, rel=1e-5)


def test_a_layered_basin_matches_openpave():
    table = as_table([Layer(4885e6, 0.161), Layer(314e6, 0.260), Layer(179e6)])
    basin = static_basin(table, 0.15, [0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2, 1.5, 1.8]) * 0.7e6 * np.pi * 0.15**2
    microns = [285.66, 232.51, 200.29, 160.25, 129.46, 88.87, 65.60, 51.52, 42.40]
    assert basin * 1e6 == pytest.approx(microns, rel=5e-4)


def test_a_thin_layer_on_rock_is_squeezed_as_in_an_oedometer():
    constrained = 1e8 * 0.7 / (1.3 * 0.4)
    (centre,) = static_basin(as_table([Layer(1e8, 0.01, poisson=0.3)]), 1.0, [0])
    assert centre == pytest.approx(0.01 / (np.pi * constrained), rel=1e-4)


@pytest.mark.parametrize("name", ["fwd-deep", "fwd-rock", "fwd-hysteretic"])
def test_histories_match_the_independent_solver(name):
    record, plan, truth = load_case(name)
    measured = record.data.samples * [[channel.scale] for channel in record.data.channels]
    predicted = fieldinv.predict(plan, measured[0], record.data.sample_rate, values=truth).data.samples
    assert (np.abs(predicted - measured).max(axis=1) < 0.002 * measured.max(axis=1)).all()


@pytest.mark.parametrize(
    "layers",
    [
        [(3e9, 0.025, 0.35, 2300, 0.3), (2e8, 0.15, 0.35, 2000, 0.03), (5e7, np.inf, 0.4, 1800, 0.03)],
        [(4e10, 0.4, 0.15, 2400, 0.01), (4e6, np.inf, 0.48, 1100, 0.06)],
        [(4e9, 0.1, 0.35, 2300, 0.2), (2e8, 0.3, 0.35, 2000, 0.03), (2e10, np.inf, 0.25, 2600, 0.01)],
    ],
    ids=["thin surfacing", "slab on peat", "on rock"],
)
def test_extreme_grounds_match_the_textbook_solution(layers):
    table, omega = as_table([Layer(*layer[:4], exponent=layer[4]) for layer in layers]), 250 - 60j
    near = baseline.compliance(layers, 0.15, OFFSETS, omega, step=0.004, largest=20)
    k = np.arange(20.05, 1500, 0.1)
    weights = baseline.j0(np.outer(OFFSETS, k)) * baseline.j1(0.15 * k) * 0.1 / (0.15 * np.pi)
    wanted = near + weights @ baseline.flexibility(layers, k, omega)
    assert_close(harmonic_response(table, 0.15, OFFSETS, omega)[0], wanted, 1e-3)


@given(pavements(), st.integers(0, 2), st.floats(0.2, 0.8))
def test_splitting_a_layer_changes_nothing(table, index, share):
    split = np.insert(table, index, table[index], axis=0)
    split[index, Property.THICKNESS] = share * min(table[index, Property.THICKNESS], 2.0)
    split[index + 1, Property.THICKNESS] -= split[index, Property.THICKNESS]
    assert_close(static_basin(split, 0.15, OFFSETS), static_basin(table, 0.15, OFFSETS), 1e-4)
    assert_close(pulse(split), pulse(table), 1e-3)


@given(pavements(), st.floats(0.1, 3))
def test_the_response_is_linear_in_the_load(table, factor):
    later = np.roll(baseline.LOAD, 40)
    assert_close(
        pulse(table, baseline.LOAD + factor * later), pulse(table) + factor * pulse(table, later), 2e-3
    )


@given(pavements(), spanning(0.3, 3), spanning(0.3, 3))
def test_similar_grounds_respond_in_proportion(table, size, stiffness):
    scaled = table.copy()
    scaled[:, [Property.THICKNESS, Property.MODULUS, Property.DENSITY]] *= (
        size,
        stiffness,
        stiffness / size**2,
    )
    found = harmonic_response(scaled, 0.15 * size, OFFSETS * size, 200 - 50j) * size * stiffness
    assert_close(found, harmonic_response(table, 0.15, OFFSETS, 200 - 50j), 2e-4)


def test_velocity_and_acceleration_are_the_rates_of_deflection():
    table, smooth = as_table([Layer(4e9, 0.15, exponent=0.2), Layer(8e7, damping=0.02)]), baseline.LOAD**2
    deflection, velocity, acceleration = (
        pulse(table, smooth, m) for m in ("deflection", "velocity", "acceleration")
    )
    for motion, rate in [(deflection, velocity), (velocity, acceleration)]:
        assert_close(np.gradient(motion, axis=1)[:, 1:-1] * baseline.SAMPLE_RATE, rate[:, 1:-1], 3e-3)


def test_steady_waves_need_damping():
    with pytest.raises(AnalysisError, match="damping"):
        harmonic_response(as_table([Layer(1e8)]), 0.15, OFFSETS, 200.0)
