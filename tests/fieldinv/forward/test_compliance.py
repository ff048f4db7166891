import numpy as np
import pytest

from fieldinv.forward.compliance import Compliance
from fieldinv.forward.hankel import choose_grid
from fieldinv.forward.materials import dispersion
from fieldinv.model.layers import Layer, Property, as_table

OFFSETS = np.array([0, 0.1, -0.3, 0.9, 1.8])
CURVE = {"alpha": 3.0, "beta": -1.0, "gamma": -0.5, "shift": 0.4}


@pytest.mark.parametrize("depth", [2.0, np.inf])
@pytest.mark.parametrize("omega", [None, np.array([30 - 70j, 300 - 70j, 900 - 70j, -40j])])
@pytest.mark.parametrize("spring", [0.0, 1e9])
def test_every_derivative_matches_finite_differences(depth, omega, spring):
    layers = [
        Layer(4e9, 0.15, damping=0.01, interface=spring, **CURVE),
        Layer(3e8, 0.25, exponent=0.05, interface=spring / 20),
        Layer(8e7, depth, damping=0.02),
    ]
    table = as_table(layers)
    entries = [(row, column) for row in range(3) for column in list(Property)[: 6 if row else 10]]
    entries = [entry for entry in entries if np.isfinite(table[entry])]
    entries += [(row, Property.INTERFACE) for row in range(2) if spring]
    compliance = Compliance(choose_grid(table, table, 0.15, OFFSETS, omega), omega)
    response, *derivatives = compliance.with_derivatives(table, entries)
    assert np.array_equal(response, compliance(table))
    for entry, derivative in zip(entries, derivatives, strict=True):
        step = np.zeros_like(table)
        step[entry] = 1e-4 * max(abs(table[entry]), 0.1)
        change = (compliance(table + step) - compliance(table - step)) / 2
        assert np.abs(change - derivative * step[entry]).max() < 1e-9 * np.abs(response).max(), entry


def test_the_master_curve_has_the_printed_magnitude_and_the_phase_that_its_slope_demands():
    frequencies = np.array([1.0, 10, 30, 100, 1000])

    def printed(f):
        return 3.0 / (1 + np.exp(-1.0 - 0.5 * (np.log10(f) + 0.4)))

    (found,) = dispersion(as_table([Layer(1e9, **CURVE)]), 2 * np.pi * frequencies + 0j)
    assert np.abs(found) == pytest.approx(10 ** (printed(frequencies) - printed(30.0)), rel=2e-3)
    slope = (printed(frequencies * 1.01) - printed(frequencies / 1.01)) / (2 * np.log10(1.01))
    assert np.angle(found) == pytest.approx(np.pi / 2 * slope, rel=0.03)
