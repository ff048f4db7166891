import numpy as np
import pytest

from fieldinv.forward.response import histories
from fieldinv.model.layers import Layer, as_table
from tests.studies import structures
from tests.studies.axisymmetric import Pavement, Stratum
from tests.studies.soil_laws import Confinement, Universal
from tests.studies.synthetic import GEOPHONES, pulse


def test_a_linear_road_moves_as_the_layered_kernel_says():
    rows = [(0.12, 4e9, 0.35, 2350, 0.25), (0.3, 2e8, 0.35, 2100, 0.04), (np.inf, 6e7, 0.42, 1800, 0.04)]
    load = 40e3 * pulse(np.arange(300) / 4000, 0.006, 0.028)
    table = as_table([Layer(e, h, v, density, exponent=power) for h, e, v, density, power in rows])
    exact = histories(table, 0.15, GEOPHONES, load, 4000)
    found = Pavement([Stratum(*row) for row in rows], 2).deflections(load, 4000, GEOPHONES)
    assert np.all(abs(found - exact).max(axis=1) < 0.003 * exact.max(axis=1))


def test_weightless_layers_with_one_power_of_stress_deflect_as_a_power_of_the_load():
    law = Universal(Confinement(0.7, 1e-3, "cut"), 0.3, 0)
    pavement = Pavement([Stratum(np.inf, 1e8, 0.35, 0, 0, law)], 0, fineness=0.5)
    light, heavy = (pavement.loaded(load).motion[0, 0, 1] for load in (20e3, 60e3))
    assert heavy / light == pytest.approx(3**0.7, rel=0.003)


def test_the_truths_of_a_thin_road_are_those_of_another_program():
    ground = Confinement(0.7, 10e3, "cut")
    strata = [
        Stratum(0.06276, 1861e6, 0.35, 2350, 0),
        Stratum(0.3011, 193.6e6, 0.359, 2100, 0, Universal(ground, 0.5839, -0.05546)),
        Stratum(np.inf, 120.2e6, 0.4161, 1850, 0, Universal(ground, 0.1094, -2.23)),
    ]
    planned = [{"material": each} for each in ("asphalt", "granular", "subgrade")]
    built = structures.Road(strata, 2, {"base": 1, "subgrade": 2}, planned, ())
    known = {
        "base.modulus": 249.7e6,
        "subgrade.modulus": 94.88e6,
        "subgrade_strain": 878.1e-6,
        "asphalt_strain": 214.0e-6,
    }
    assert structures.truths(built) == pytest.approx(known, rel=0.015)


def test_a_cached_drop_is_the_same_and_is_not_computed_again(tmp_path, monkeypatch):
    [first] = structures.sweep(1, 1, tmp_path)
    monkeypatch.delattr(structures, "Pavement")
    [again] = structures.sweep(1, 1, tmp_path)
    assert again.truth == first.truth
    assert np.array_equal(again.record.data.samples, first.record.data.samples)
    assert structures.peaks_alone(again).record.data.deflections[0] == first.record.data.samples[1].max()
