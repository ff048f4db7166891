import numpy as np
import pytest

from fieldinv.methods.sublayers import Sublayers
from fieldinv.model.layers import Property
from fieldinv.model.structure import Structure
from tests.hammer_records import plan_of
from tests.known_cases import with_layer

PRESETS = plan_of("walkaway", "presets")


def posed(plan=PRESETS, coarse=False, **changed):
    structure = Structure(plan, as_built=True, ground=True)
    layers = Sublayers(structure, coarse)
    unit = layers.priors.centre + np.random.default_rng(1).uniform(-0.1, 0.1, len(layers.unknowns))
    values = dict(zip(layers.unknowns, layers.priors.values(unit), strict=True))
    values |= {f"below.{key}": value for key, value in changed.items()}
    return structure, layers, np.array([*values.values()])


@pytest.mark.parametrize("coarse", [False, True])
def test_the_slopes_are_those_that_differences_give(coarse):
    _, layers, values = posed(with_layer(PRESETS, 1, vs=["150 m/s", "600 m/s"], modulus=None), coarse)
    table, slopes = layers.table_and_slopes(values)
    assert table == pytest.approx(layers.table(values))
    sizes = np.where(np.isfinite(table) & (table != 0), table, np.inf)[:-1]
    for step, slope in zip(np.diag(1e-6 * values), slopes, strict=True):
        expected = np.zeros(table.shape)
        expected[*np.transpose(layers.entries)] = slope * step.sum()
        change = (layers.table(values + step)[:-1] - layers.table(values - step)[:-1]) / 2
        assert change / sizes == pytest.approx(expected[:-1] / sizes, abs=1e-11)


def test_each_layer_keeps_the_modulus_and_thickness_that_are_reported():
    structure, layers, values = posed()
    planned, table = structure.planned_table(values[: len(structure.names)]), layers.table(values)
    moduli, thicknesses = table[:, Property.MODULUS], table[:, Property.THICKNESS]
    assert len(set(moduli)) == len(table)
    top_metre = np.diff(np.minimum(np.cumsum(thicknesses[7:]), 1), prepend=0)
    found = moduli[1], np.sqrt(moduli[4] * moduli[5]), 1 / (top_metre @ (1 / moduli[7:]))
    assert found == pytest.approx(planned[:, Property.MODULUS])
    assert (sum(thicknesses[:3]), sum(thicknesses[3:7])) == pytest.approx(planned[:2, Property.THICKNESS])


def test_a_layer_slips_only_at_its_underside():
    _, layers, values = posed(with_layer(PRESETS, 0, interface="1 MPa/mm"))
    assert np.flatnonzero(layers.table(values)[:, Property.INTERFACE]).tolist() == [2]


def test_a_stiff_stratum_is_as_dense_as_rock():
    _, layers, values = posed(step=40, second_step=1)
    assert layers.table(values)[-2:, Property.DENSITY] == pytest.approx(2300, rel=1e-3)


def test_a_stated_ground_is_left_as_it_is():
    structure, layers, values = posed(with_layer(PRESETS, 2, below="same"))
    assert tuple(layers.unknowns) == structure.names
    assert (layers.table(values) == structure.table(values)).all()
