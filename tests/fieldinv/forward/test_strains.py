import numpy as np
import pytest

from fieldinv.forward.strains import at_interfaces
from fieldinv.model.layers import Layer, as_table


def solved(moduli, thicknesses, poisson, radius, pressure, points=((0.0,),)):
    table = as_table([Layer(*layer, poisson) for layer in zip(moduli, thicknesses, strict=True)])
    return [each[0] for each in at_interfaces(table[None], radius, pressure, points)]


@pytest.mark.parametrize("poisson", [0.0, 0.35, 0.5])
@pytest.mark.parametrize("top", [0.02, 0.15, 0.6])
def test_a_uniform_ground_is_boussinesqs(poisson, top):
    modulus, radius, pressure = 2e8, 0.15, 7e5
    hoop, vertical, stress = solved([modulus] * 4, [top, 0.3, 2, np.inf], poisson, radius, pressure)
    depths = np.cumsum([top, 0.3, 2])
    cosine = depths / np.hypot(depths, radius)
    down = -pressure * (1 - cosine**3)
    across = -pressure / 2 * (1 + 2 * poisson - 2 * (1 + poisson) * cosine + cosine**3)
    assert stress[:, 0] == pytest.approx(down, rel=1e-3)
    assert vertical[:, 0] == pytest.approx((down - 2 * poisson * across) / modulus, rel=1e-3, abs=1e-7)
    assert hoop[:, 0] == pytest.approx((across - poisson * (across + down)) / modulus, rel=1e-3, abs=1e-7)


def test_beside_a_small_load_the_field_is_that_of_a_point():
    modulus, poisson, depth, distance, radius = 1e8, 0.3, 0.5, 0.4, 0.005
    hoop, _, stress = solved(
        [modulus] * 2, [depth, np.inf], poisson, radius, 1 / (np.pi * radius**2), [[distance]]
    )
    reach = np.hypot(depth, distance)
    outward = (
        (1 + poisson)
        / (2 * np.pi * modulus * reach)
        * distance
        * (depth / reach**2 - (1 - 2 * poisson) / (reach + depth))
    )
    assert stress[0, 0] == pytest.approx(-3 * depth**3 / (2 * np.pi * reach**5), rel=2e-3)
    assert hoop[0, 0] == pytest.approx(outward / distance, rel=2e-3)


def test_three_layers_agree_with_the_tables_of_jones():
    # Jones (1962): k1 = 20, k2 = 2, A = 0.8, H = 1. With Poisson's ratio 0.5, ZZ - RR is E times the strain.
    hoop, vertical, stress = solved([40, 2, 1], [1, 1, np.inf], 0.5, 0.8, 1)
    assert -stress[:, 0] == pytest.approx([0.12173, 0.05938], rel=5e-4)
    assert 2 * hoop[:, 0] * [40, 2] == pytest.approx([1.97428, 0.09268], rel=5e-4)
    assert -vertical[1, 0] == pytest.approx(0.09268 / 2, rel=5e-4)


def test_a_wide_load_over_rock_compresses_as_in_an_oedometer():
    hoop, vertical, stress = solved([1e9, 1e8], [0.1, 0.1], 0.3, 8.0, 1e5)
    assert stress[0, 0] == pytest.approx(-1e5, rel=2e-3)
    assert vertical[0, 0] == pytest.approx(-1e-3 * 1.3 * 0.4 / 0.7, rel=2e-3)
    assert abs(hoop[0, 0]) < 1e-6


def test_two_wheels_add_up():
    layers = [5e9, 3e8, 1e8], [0.15, 0.3, np.inf], 0.35, 0.105, 5.6e5
    apart, together = solved(*layers, [[0.0], [0.34]]), solved(*layers, [[0.0, 0.34]])
    for each, both in zip(apart, together, strict=True):
        assert both[:, 0] == pytest.approx(each.sum(axis=1))
