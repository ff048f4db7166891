import numpy as np
import pytest

from fieldinv.forward.lamb import lamb_velocities, rayleigh_ratio
from fieldinv.forward.response import harmonic_response
from fieldinv.forward.wavefield import Wavefield
from fieldinv.model.layers import Layer, as_table

VS, THICKNESS = 1400.0, 0.2


@pytest.mark.parametrize("poisson", [0.15, 0.35, 0.45])
def test_lamb_waves_run_from_thin_plate_theory_to_the_rayleigh_wave(poisson):
    frequencies = np.array([5.0, 2e5])
    a0, s0 = (lamb_velocities(frequencies, VS, poisson, THICKNESS, mode) for mode in ("A0", "S0"))
    plate = VS * np.sqrt(2 / (1 - poisson))
    assert a0[0] == pytest.approx(np.sqrt(2 * np.pi * 5 * THICKNESS * plate / np.sqrt(12)), rel=0.003)
    assert s0[0] == pytest.approx(plate, rel=1e-4)
    assert [a0[1], s0[1]] == pytest.approx([VS * rayleigh_ratio(poisson)] * 2, rel=1e-4)


def test_s0_passes_through_the_lame_point():
    frequency = np.array([VS / (np.sqrt(2) * THICKNESS)])
    assert lamb_velocities(frequency, VS, 0.3, THICKNESS, "S0") == pytest.approx(np.sqrt(2) * VS, rel=1e-5)


def test_the_rayleigh_ratio_of_a_poisson_solid():
    assert rayleigh_ratio(0.25) == pytest.approx(np.sqrt(2 - 2 / np.sqrt(3)))


def test_a_wavefield_that_passes_over_hidden_waves_loses_nothing():
    table = as_table(
        [Layer(3e9, 0.08, damping=0.02), Layer(1e8, 0.15, damping=0.02), Layer(2e7, damping=0.02)]
    )
    offsets, omega = np.linspace(0.1, 3, 8), 2 * np.pi * np.geomspace(40, 6000, 20) - 40j
    found = Wavefield(table, table, 0.005, offsets, omega)(table)
    assert found == pytest.approx(harmonic_response(table, 0.005, offsets, omega).T, rel=1e-2, abs=0)
