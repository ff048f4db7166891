from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.forward.elements import model
from fieldinv.forward.elements.grid import lay_grid
from fieldinv.forward.elements.model import PlateLoad, surface_histories
from fieldinv.forward.response import histories
from fieldinv.model.layers import Layer, Property, as_table

OFFSETS = np.array([0, 0.2, 0.3, 0.45, 0.6, 0.9, 1.2, 1.5])


def haversine(count, rate, width):
    return 50e3 * np.sin(np.pi * np.minimum(np.arange(count) / rate / width, 1)) ** 2


def table_5_1(depth=np.inf, exponents=(0, 0, 0)):
    rows = [(1e9, 0.15, 0.35, 2300), (2e8, 0.25, 0.35, 2000), (1e8, depth, 0.35, 1500)]
    return as_table([Layer(*row, exponent=n) for row, n in zip(rows, exponents, strict=True)])


def wedge(dip, lower=3e7):
    return as_table([Layer(3e7, 1.0, dip=dip), Layer(lower)])


def worst(found, expected):
    """The largest error of any sensor, as a share of that sensor's own peak."""
    return (abs(found - expected).max(axis=1) / abs(expected).max(axis=1)).max()


DROP = PlateLoad(haversine(300, 5000, 0.025), 5000, 0.15, OFFSETS, 100)
THUMP = PlateLoad(haversine(300, 1000, 0.04), 1000, 0.5, np.array([0.0, 2.0, 4.0]), 60)


@pytest.mark.parametrize(("motion", "order", "limit"), [("deflection", 0, 0.01), ("velocity", 1, 0.02)])
def test_table_5_1_undamped_matches_the_stiffness_kernel(motion, order, limit):
    exact = histories(table_5_1(), 0.15, OFFSETS, DROP.load, 5000, motion)
    assert worst(surface_histories(table_5_1(), DROP, order), exact) < limit


def test_a_master_curve_matches_the_stiffness_kernel():
    table = table_5_1()
    table[0, [Property.ALPHA, Property.BETA, Property.GAMMA]] = 3.0, -0.5, -0.5
    assert worst(surface_histories(table, DROP), histories(table, 0.15, OFFSETS, DROP.load, 5000)) < 0.01


def test_hysteretic_damping_is_followed_as_far_as_a_causal_law_can(cases):
    columns = np.loadtxt(cases / "fwd-hysteretic" / "record.csv", delimiter=",", skiprows=1).T
    table = table_5_1()
    table[:, Property.DAMPING] = 0.05, 0.02, 0.02
    found = surface_histories(table, PlateLoad(columns[1] * 1e3, 5000, 0.15, OFFSETS, 100))
    assert worst(found, columns[2:] * 1e-6) < 0.04


@pytest.mark.parametrize(("case", "depth"), [("fwd-deep", np.inf), ("fwd-rock", 1.6)])
def test_power_law_layers_match_an_independent_solver(cases, case, depth):
    columns = np.loadtxt(cases / case / "record.csv", delimiter=",", skiprows=1).T
    impact = PlateLoad(columns[1] * 1e3, 5000, 0.15, OFFSETS, 100)
    found = surface_histories(table_5_1(depth, (0.063, 0.025, 0.025)), impact)
    assert worst(found, columns[2:] * 1e-6) < 0.01


def test_a_slow_load_gives_boussinesq():
    impact = PlateLoad(haversine(200, 500, 0.4), 500, 0.15, np.array([0.0]), 10)
    found = surface_histories(as_table([Layer(1e8, poisson=0.25)]), impact).max()
    assert found == pytest.approx(2 * 50e3 * (1 - 0.25**2) / (np.pi * 0.15 * 1e8), rel=0.005)


def test_a_dip_between_like_layers_changes_nothing():
    assert worst(surface_histories(wedge(0.5), THUMP), surface_histories(wedge(0.0), THUMP)) < 0.005


def test_a_dip_matches_a_staircase_of_upright_elements(monkeypatch):
    """The same wedge, painted node by node onto a fine level mesh that has no sloping element."""
    table, level = wedge(np.arctan(0.5), lower=9e7), wedge(0.0, lower=3e7)
    followed = surface_histories(table, replace(THUMP, frequency=120))
    fine = replace(THUMP, frequency=200).mesh(level)
    discretise = model._discretise

    def painted(_, impact, mesh, grid):
        shares = (1 + model.PLAIN.points[:, None, None]) / 2
        tops = mesh.depths(level)[:, 0]
        depth = np.tile(tops[:-1], len(mesh.radii) - 1) + shares * 2 / grid.shape[0]
        radius = 1 / np.maximum(grid.shape[2], 1e-9) * (1 - grid.shape[3])
        stiffness, scheme, step = discretise(as_table([Layer(9e7, 1.0), Layer(9e7)]), impact, mesh, grid)
        stiffness.points[4][depth < 1 + 0.5 * np.minimum(radius, 4)] /= 3
        return stiffness, scheme, step

    flat = surface_histories(wedge(0.0, lower=9e7), THUMP)
    monkeypatch.setattr(model, "_discretise", painted)
    assert worst(followed, surface_histories(level, THUMP, mesh=fine)) < 0.02 < 0.2 < worst(followed, flat)


def test_the_edges_let_the_waves_leave():
    impact = PlateLoad(haversine(3000, 1000, 0.04), 1000, 0.5, THUMP.offsets, 60)
    assert impact.mesh(wedge(0.0)).radii[-1] < 60  # near enough for every wave to return
    found = surface_histories(wedge(0.0), impact)
    assert (abs(found[:, 300:]).max(axis=1) < 0.03 * found.max(axis=1)).all()


@settings(max_examples=15)
@given(
    st.floats(7, 9.5), st.floats(0, 0.49), st.floats(0.1, 2), st.floats(0, 0.7),
    st.sampled_from([0, 0.4]), st.sampled_from([np.inf, 4.0]),
)  # fmt: skip
def test_the_chosen_step_is_stable(log_modulus, poisson, thickness, dip, exponent, depth):
    top = Layer(10**log_modulus, thickness, poisson, exponent=exponent, dip=dip)
    table = as_table([top, Layer(3e7, depth, 0.3, dip=dip)])
    impact = PlateLoad(THUMP.load[:200], 1000, 0.5, THUMP.offsets, 20)
    assert abs(surface_histories(table, impact)).max() < 0.02


def test_the_chosen_step_is_near_the_limit(monkeypatch):
    monkeypatch.setattr(model, "_SAFETY", 1.3)
    with pytest.raises(AnalysisError, match="unstable"):
        surface_histories(table_5_1(), DROP)


def test_nodes_share_out_the_whole_volume_of_a_wedge():
    radii, depths = np.array([0, 0.3, 1.0]), np.array([[0, 0, 0], [1, 1.3, 2.0]])
    assert lay_grid(radii, depths).volume.sum() == pytest.approx(1 / 2 + 1 / 3)


def test_interfaces_that_cross_are_refused():
    table = table_5_1()
    table[0, Property.DIP] = 0.3
    with pytest.raises(PlanError, match="layer 2 thins to nothing"):
        surface_histories(table, DROP)
