"""Against the AMADEUS benchmark (European Commission, 2000) and the program ALVA (Skar and others)."""

from math import pi

import numpy as np
import pytest

from fieldinv.forward.response import harmonic_response, static_basin
from fieldinv.forward.strains import at_interfaces
from fieldinv.model.layers import FREE_INTERFACE, Layer, as_table

MPA_A_MM, PRESSURE = 1e9, 7e5


def amadeus(spring):
    return as_table(
        [Layer(5e9, 0.26, 0.35, interface=spring), Layer(2e8, 0.5, 0.4), Layer(5e7, poisson=0.45)]
    )


def microns(table, radius, offsets):
    return 1e6 * PRESSURE * pi * radius**2 * static_basin(table, radius, offsets)


def microstrains(table, radius, points):
    found = at_interfaces(table[None], radius, PRESSURE, points)
    return 1e6 * found.hoop[0, 0], -1e6 * found.vertical[0, 1]


@pytest.mark.parametrize(
    ("spring", "basin", "tension", "compression"),
    [
        (1e6, [403.0, 349.6, 297.9, 252.2, 182.5], 100.5, 185.2),
        (1, [409.7, 355.4, 301.9, 254.6, 182.8], 104.9, 195.5),
        (0.1, [433.7, 377.3, 319.1, 266.5, 186.2], 113.5, 212.9),
        (0.01, [457.2, 399.5, 338.3, 281.8, 193.8], 118.5, 217.1),
        (1e-6, [463.8, 406.0, 344.2, 286.8, 197.1], 119.6, 216.5),
    ],
)
def test_one_wheel_from_bonded_to_free(spring, basin, tension, compression):
    table = amadeus(spring * MPA_A_MM)
    assert microns(table, 0.1508, [0, 0.3, 0.6, 0.9, 1.5]) == pytest.approx(basin, rel=2e-3)
    assert np.ravel(microstrains(table, 0.1508, [[0.0]])) == pytest.approx([tension, compression], rel=2e-3)


@pytest.mark.parametrize(
    ("spring", "tension", "compression"),
    [(0.0, [85, 89], [170, 177]), (FREE_INTERFACE, [102.6, 107.0], [193.4, 204.1])],
)
def test_dual_wheels_under_one_and_midway(spring, tension, compression):
    found = microstrains(amadeus(spring), 0.1066, [[0, 0.34], [0.17, 0.17]])
    assert np.ravel(found) == pytest.approx([*tension, *compression], rel=0.01)


@pytest.mark.parametrize(
    ("spring", "centre"), [(1e6, 526.8), (100, 531.4), (10, 558.4), (1, 621.6), (0.1, 660.8), (1e-6, 670.6)]
)
def test_slip_between_two_lifts_of_asphalt(spring, centre):
    lifts = [Layer(5e9, 0.05, interface=spring * MPA_A_MM), Layer(5e9, 0.1)]
    table = as_table([*lifts, Layer(2.5e8, 0.25), Layer(7e7, poisson=0.4)])
    assert microns(table, 0.15, [0.0]) == pytest.approx([centre], rel=2e-3)


@pytest.mark.parametrize("spring", [1e8, 2e9])
def test_under_waves_a_spring_is_a_thin_film_that_shears_but_does_not_compress(spring):
    film, poisson = 1e-5, 0.499999
    top, below = {"modulus": 4e9, "thickness": 0.12, "damping": 0.03}, Layer(1e8, damping=0.03)
    glue = Layer(2 * (1 + poisson) * spring * film, film, poisson, damping=1e-3)
    arguments = 0.15, [0, 0.3, 0.9], 2 * pi * np.array([10, 40, 120]) - 30j
    slipping = harmonic_response(as_table([Layer(**top, interface=spring), below]), *arguments)
    glued = harmonic_response(as_table([Layer(**top), glue, below]), *arguments)
    bonded = harmonic_response(as_table([Layer(**top), below]), *arguments)
    assert np.abs(slipping - glued).max() < 0.03 * np.abs(slipping - bonded).max()
