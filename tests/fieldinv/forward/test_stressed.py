"""The elements for stress-dependent layers, against closed forms, the kernel and an independent solver."""

from dataclasses import replace

import numpy as np
import pytest

import fieldinv
from fieldinv._base.errors import PlanError
from fieldinv.forward.response import harmonic_response, static_basin
from fieldinv.forward.strains import at_interfaces
from fieldinv.forward.stressed import statics
from fieldinv.forward.stressed.difference import Difference
from fieldinv.forward.stressed.kernels import ATMOSPHERE
from fieldinv.forward.stressed.mesh import PlateMesh
from fieldinv.forward.stressed.statics import LawColumn, MeshedRoad, Settled
from fieldinv.model.layers import Layer, Property, as_table
from tests.known_cases import FOLDER, load_case, with_layer

OFFSETS = np.array([0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2, 1.5])
LAYERS = [
    Layer(3e9, 0.1, exponent=0.2),
    Layer(250e6, 0.3, exponent=0.04),
    Layer(70e6, 2.0, 0.4, exponent=0.04),
]
SAME_LAW = ("clay-1", "sand-1", "four-layer-1", "thin-1", "unsurfaced-1", "semi-rigid-1", "concrete-1")


def at_rest(layers, constants, load=40e3, radius=0.15, is_rigid=False):
    """With k1 as each layer's modulus; `constants` are its k2 and k3."""
    table, laws = as_table(layers), np.zeros((len(layers), len(LawColumn)))
    laws[:, :2] = constants
    mesh = PlateMesh(table, [each.modulus < 1e9 for each in layers], radius, is_rigid)
    road = MeshedRoad(mesh, table, laws)
    return Settled.linear(road, load).of(road, np.zeros(len(layers)), rounds=40)


def basin(settled, offsets=OFFSETS):
    return settled.road.mesh.at_surface(offsets) @ settled.displacements


@pytest.mark.parametrize("is_rigid", [False, True])
@pytest.mark.parametrize("interface", [0.0, 1e3, 1e9])
def test_with_no_law_they_give_the_layered_basin(is_rigid, interface):
    layers = [replace(LAYERS[0], interface=interface), *LAYERS[1:]]
    exact = 40e3 * static_basin(as_table(layers), 0.15, OFFSETS, is_rigid)
    assert basin(at_rest(layers, 0.0, is_rigid=is_rigid)) == pytest.approx(exact, abs=0.015 * exact[0])


def test_with_no_law_they_give_the_layered_strains():
    exact = at_interfaces(as_table(LAYERS)[None], 0.15, 40e3 / (np.pi * 0.15**2))
    tension, compression = at_rest(LAYERS, 0.0).strains_on_the_axis()
    assert (tension[0], compression[-1]) == pytest.approx(
        (exact.hoop[0, 0, 0], -exact.vertical[0, -1, 0]), rel=0.03
    )


def test_a_rigid_plate_sinks_into_a_half_space_as_boussinesq_found():
    offsets = np.array([0, 0.1, 0.149, 0.2, 0.3, 0.9])
    under = (1 - 0.35**2) / (2 * 0.15 * 100e6)
    exact = under * 2 / np.pi * np.arcsin(np.minimum(0.15 / np.maximum(offsets, 1e-9), 1))
    assert static_basin(as_table([Layer(100e6)]), 0.15, offsets, True) == pytest.approx(exact, rel=1e-3)


def test_a_rigid_plate_sinks_evenly_into_layers():
    under = static_basin(as_table(LAYERS), 0.15, np.linspace(0, 0.149, 9), True)
    assert np.ptp(under) < 1e-3 * under[0]


def test_weightless_layers_of_one_k2_deflect_as_a_power_of_the_load(monkeypatch):
    monkeypatch.setattr(statics, "USUAL_SUCTION", 1e-3)
    layers = [replace(each, density=0.0) for each in LAYERS[1:]]
    light, heavy = (basin(at_rest(layers, (0.3, 0.0), load), OFFSETS[:4]) for load in (20e3, 60e3))
    assert heavy / light == pytest.approx(3**0.7, rel=5e-3)


def test_a_layer_under_a_very_wide_pressure_shortens_as_in_an_oedometer():
    pressure, poisson, k1, k2, k3 = 200e3, 0.3, 100e6, 0.6, -0.5
    layer = Layer(k1, 0.05, poisson, density=0.0)
    settled = at_rest([layer], (k2, k3), pressure * np.pi * 3**2, radius=3.0)
    bulk = pressure * (1 + poisson) / (1 - poisson) + 3 * statics.USUAL_SUCTION
    shear = np.sqrt(2) / 3 * pressure * (1 - 2 * poisson) / (1 - poisson)
    modulus = k1 * (bulk / ATMOSPHERE) ** k2 * (1 + shear / ATMOSPHERE) ** k3
    exact = pressure * (1 + poisson) * (1 - 2 * poisson) / ((1 - poisson) * modulus)
    assert -settled.strain[0, :, 2].mean() == pytest.approx(exact, rel=2e-3)


def test_the_difference_between_two_layered_roads_is_the_kernel_s():
    ground = [*LAYERS[:2], replace(LAYERS[2], thickness=np.inf)]
    other, omega = (
        [ground[0], replace(ground[1], modulus=120e6), ground[2]],
        2 * np.pi * np.arange(5, 60, 10) - 60j,
    )
    (found,) = Difference([at_rest(other, 0.0)], as_table(ground)[None], OFFSETS)(omega)
    soft, stiff = (harmonic_response(as_table(each), 0.15, OFFSETS, omega).T for each in (other, ground))
    assert np.abs(found - (soft - stiff)).max() < 0.03 * np.abs(soft - stiff).max()


def built(name):
    record, plan, truth = load_case(name, FOLDER / "structures")
    rows = truth["built"]
    layers = [
        Layer(each["young"], each["h"] or np.inf, each["nu"], each["rho"], exponent=each["exponent"])
        for each in rows
    ]
    return record, plan, truth, layers, [(each["k2"], each["k3"]) for each in rows]


@pytest.mark.parametrize("name", SAME_LAW)
def test_equivalent_moduli_and_strains_are_the_independent_solver_s(name):
    _, plan, truth, layers, constants = built(name)
    settled = at_rest(layers, constants)
    moduli = as_table(layers)[:, Property.MODULUS] * np.exp(settled.log_equivalent)
    assert moduli == pytest.approx([truth[f"{each.name}.modulus"] for each in plan.layers], rel=0.02)
    tension, compression = settled.strains_on_the_axis()
    assert compression[-1] == pytest.approx(truth["subgrade_strain"], rel=0.02)
    assert tension[0] == pytest.approx(truth.get("asphalt_strain", tension[0]), rel=0.045)


@pytest.mark.parametrize("name", ["thin-1", "unsurfaced-1", "sand-1"])
def test_a_prediction_with_the_true_laws_gives_the_independent_solver_s_histories(name):
    record, plan, truth, layers, constants = built(name)
    stated = [
        {"name": planned.name, "modulus": f"{truth[f'{planned.name}.modulus']} Pa", "poisson": each.poisson}
        | {"density": f"{each.density} kg/m3", "exponent": each.exponent, "stress_dependent": bool(k2)}
        | ({"thickness": f"{each.thickness} m"} if each.thickness < np.inf else {})
        for planned, each, (k2, _) in zip(plan.layers, layers, constants, strict=True)
    ]
    laws = {
        f"{each['name']}.{key}": value
        for each, own in zip(stated, constants, strict=True)
        for key, value in zip(("k2", "k3"), own, strict=True)
        if each["stress_dependent"]
    }
    load, *measured = record.data.samples * [[each.scale] for each in record.data.channels]

    def error(values):
        found = fieldinv.predict(plan.revised(layer=stated), load, record.data.sample_rate, values=values)
        return np.max(np.abs(found.data.samples[1:] - measured).max(axis=1) / np.max(measured, axis=1))

    assert error(laws) < 0.045 < 0.08 < error({})  # the record's own gains are off by up to 3 %


def test_a_law_adds_as_much_under_hysteretic_damping_as_under_a_power_law():
    _, plan, truth, _, _ = built("unsurfaced-1")
    values = {name: truth[name] for name in ("base.modulus", "subgrade.modulus")}
    load = 40e3 * np.sin(np.pi * np.clip((np.arange(280) / 4000 - 0.005) / 0.03, 0, 1)) ** 2

    def added(plan):
        laws = values | {"base.k2": 0.6, "subgrade.k3": -2}
        stressed, linear = (fieldinv.predict(plan, load, 4000, values=each).data for each in (laws, values))
        return stressed.samples - linear.samples

    causal, hysteretic = added(plan), added(with_layer(plan, 1, damping=0.024))
    assert np.abs(hysteretic - causal).max() < 0.05 * np.abs(causal).max()


def test_a_static_prediction_follows_the_law_and_refuses_one_that_cannot_settle():
    _, plan, truth, layers, constants = built("unsurfaced-1")
    plan = plan.revised(layer={"base": {"thickness": f"{layers[0].thickness} m"}})
    values = {name: truth[name] for name in ("base.modulus", "subgrade.modulus")}
    values |= {"base.k2": constants[0][0], "base.k3": constants[0][1]}
    light, heavy = (fieldinv.predict(plan, load, values=values).data.deflections[0] for load in (20e3, 60e3))
    assert 2.2 < heavy / light < 2.9
    with pytest.raises(PlanError, match=r"base.k2: expected -0.5 to 0.9"):
        fieldinv.predict(plan, 40e3, values=values | {"base.k2": 1.5})
