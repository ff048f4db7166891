from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ellipe, ellipk

from fieldinv._base.errors import AnalysisError
from fieldinv.forward.response import harmonic_response
from fieldinv.forward.thin_layers.derivatives import sensitivity
from fieldinv.forward.thin_layers.dispersion import dispersion_curves
from fieldinv.forward.thin_layers.mesh import build_mesh, pade_lengths, stacks_of
from fieldinv.forward.thin_layers.modes import (
    point_properties,
    solve_modes,
    vertical_motion,
    vertical_term_slopes,
    vertical_terms,
)
from fieldinv.forward.thin_layers.sizing import Spread, complex_length_mesh, quadratic_mesh
from fieldinv.model.layers import Layer, as_table
from tests.profiles import RADIUS, case_site, site_table
from tests.thin_layers import thin_layer_compliance

OFFSETS = np.array([0, 0.1, 0.2, 0.45, 0.9, 1.5])
SPREAD = Spread(OFFSETS, RADIUS)
BOTTOMS = pytest.mark.parametrize("subgrade", [2.0, np.inf], ids=["rock", "half-space"])


def pavement(subgrade):
    asphalt = Layer(4e9, 0.15, 0.35, 2300, exponent=0.3)
    return as_table([asphalt, Layer(250e6, 0.3, damping=0.02), Layer(80e6, subgrade, 0.45, 1800, 0.03)])


def worst(found, expected):
    return np.abs(found / expected - 1).max()


@pytest.mark.parametrize("case", ["profile-c", "profile-d", "half-space-1", "half-space-3"])
def test_it_reproduces_the_independent_solver_to_its_last_digits(cases, case):
    site = case_site(cases / case)
    columns = site.record.data.columns
    frequencies, offsets = np.unique(columns["frequency"]), np.unique(columns["offset"])
    expected = (columns["real"] + 1j * columns["imag"]).reshape(len(frequencies), -1)
    table = site_table(site.plan, site.bottoms, site.moduli)
    found = thin_layer_compliance(table, 2 * np.pi * frequencies[::-3], offsets, RADIUS)
    assert worst(found, expected[::-3]) < 2e-5


@BOTTOMS
@pytest.mark.parametrize("window", [0, 60j], ids=["real", "complex"])
def test_both_kinds_of_element_agree_with_the_stiffness_kernel(subgrade, window):
    table, omegas = pavement(subgrade), 2 * np.pi * np.array([3, 25, 80]) - window
    expected = harmonic_response(table, RADIUS, OFFSETS, omegas)
    assert worst(thin_layer_compliance(table, omegas, OFFSETS, RADIUS), expected) < 1e-3
    assert worst(thin_layer_compliance(table, omegas, OFFSETS, RADIUS, 1e-4, quadratic_mesh), expected) < 1e-3


@BOTTOMS
def test_complex_lengths_need_fewer_unknowns_for_a_thousandth(subgrade):
    table, omega = pavement(subgrade), 2 * np.pi * 80
    (stack,), (expected,) = stacks_of(table, omega), harmonic_response(table, RADIUS, OFFSETS, omega)

    def fewest(mesher):
        meshes = (mesher(stack, SPREAD, tolerance) for tolerance in np.geomspace(0.1, 1e-6, 16))
        return next(
            m.unknowns
            for m in meshes
            if worst(vertical_motion(solve_modes(stack, m), SPREAD), expected) < 1e-3
        )

    assert fewest(complex_length_mesh) < 0.8 * fewest(quadratic_mesh)


def test_a_slow_load_gives_boussinesq_inside_and_outside_the_disk():
    table, poisson = as_table([Layer(1e8, poisson=0.3)]), 0.3
    offsets = np.array([0, 0.1, RADIUS, 0.2, 1.0])
    near, far = np.minimum(offsets, RADIUS), np.maximum(offsets, RADIUS)
    square = (near / far) ** 2
    shape = far * (
        ellipe(square) - np.where(offsets > RADIUS, (1 - square) * ellipk(square * (square < 1)), 0)
    )
    pressure = 1 / (np.pi * RADIUS**2)
    vertical = 4 * (1 - poisson**2) * pressure / (np.pi * 1e8) * shape
    assert thin_layer_compliance(table, 1e-3, offsets, RADIUS)[0] == pytest.approx(vertical, rel=3e-4, abs=0)


@pytest.mark.parametrize("thickness", [1.0, np.inf], ids=["rock", "half-space"])
def test_undamped_roots_are_those_that_a_little_damping_would_choose(thickness):
    def table(damping):
        return as_table([Layer(2.5e8, 0.5, 0.25, 1800, damping), Layer(5e8, thickness, 0.25, 1800, damping)])

    omegas = 2 * np.pi * np.linspace(5, 160, 32)
    undamped, damped = (thin_layer_compliance(table(d), omegas, OFFSETS, RADIUS, 1e-6) for d in (0, 1e-6))
    assert worst(undamped, damped) < 2e-3
    assert (undamped[:, 0].imag < 1e-6 * np.abs(undamped[:, 0])).all()


def test_a_backward_wave_carries_its_energy_outward():
    # Just below a stratum's compression resonance, Vp / 4h = 144 Hz.
    (stack,) = stacks_of(as_table([Layer(2.8e8, 1.0, 0.4, 1800)]), 2 * np.pi * 140)
    mesh = complex_length_mesh(stack, SPREAD, 1e-6)
    modes, higher = solve_modes(stack, mesh), solve_modes(replace(stack, omega=stack.omega + 0.01), mesh)
    real = np.abs(modes.wavenumbers.imag) < 1e-8
    assert (modes.wavenumbers[real].real < 0).any()
    for wavenumber in modes.wavenumbers[real]:
        moved = higher.wavenumbers[np.abs(higher.wavenumbers - wavenumber).argmin()]
        assert moved.real > wavenumber.real  # the group velocity is positive


def printed_matrices(stack, mesh):
    """A, B and G - w^2 M of eqs 9 to 11."""
    shear, lame, density = point_properties(stack, mesh)
    values, slopes = mesh.values, mesh.slopes
    zero, mass = np.zeros((values.shape[1],) * 2), stack.omega**2 * (values.T * density) @ values
    coupling = (values.T * lame) @ slopes - (slopes.T * shear) @ values
    return (
        np.block([[(values.T * (lame + 2 * shear)) @ values, zero], [zero, (values.T * shear) @ values]]),
        np.block([[zero, coupling], [coupling.T, zero]]),
        np.block(
            [
                [(slopes.T * shear) @ slopes - mass, zero],
                [zero, (slopes.T * (lame + 2 * shear)) @ slopes - mass],
            ]
        ),
    )


def test_the_modes_are_normalised_and_the_jacobian_is_the_papers_adjoint_gradient():
    (stack,) = stacks_of(pavement(2.0), 2 * np.pi * 40)
    mesh = build_mesh([np.full(2, size / 2) for size in stack.thickness], quadratic_layers=3)
    modes, (a, b, c) = solve_modes(stack, mesh), printed_matrices(stack, mesh)
    by_layer = [printed_matrices(replace(stack, shear=stack.shear * one, omega=0), mesh) for one in np.eye(3)]
    residual = np.random.default_rng(0).normal(size=(len(OFFSETS), 2)) @ [1, 1j]
    terms = vertical_terms(modes.wavenumbers, SPREAD) @ residual.conj()
    slopes = 2 * modes.wavenumbers * (vertical_term_slopes(modes.wavenumbers, SPREAD) @ residual.conj())
    surface, gradient = len(a) // 2, np.zeros(3, dtype=complex)
    for s, k in enumerate(modes.wavenumbers):
        u = np.concatenate([k * modes.radial[:, s], modes.vertical[:, s]])
        border = (2 * k * a + b) @ u
        assert u @ border / 2 == pytest.approx(k, rel=1e-7)  # eq. 13
        system = np.block([[k**2 * a + k * b + c, border[:, None]], [border, u @ a @ u - 1]])
        right = np.append(
            -2 * u[surface] * terms[s] * np.eye(len(a))[surface], -(u[surface] ** 2) * slopes[s]
        )
        *multipliers, xi = np.linalg.solve(system, right)  # eq. 32
        for layer, (da, db, dc) in enumerate(by_layer):  # eq. 35
            gradient[layer] += (
                multipliers @ (k**2 * da + k * db + dc) @ u + xi * u @ (2 * k * da + db) @ u / 2
            )
    assert worst(residual.conj() @ sensitivity(stack, mesh, modes, SPREAD).by_log_modulus, gradient) < 1e-6


@BOTTOMS
@pytest.mark.parametrize("mesher", [complex_length_mesh, quadratic_mesh])
def test_eigenpair_derivatives_match_finite_differences(subgrade, mesher):
    (stack,) = stacks_of(pavement(subgrade), 2 * np.pi * 40 - 20j)
    mesh, step = mesher(stack, SPREAD, 1e-3), 1e-4
    found = sensitivity(stack, mesh, solve_modes(stack, mesh), SPREAD)

    def motion(stiffer, thicker):
        stretch = np.exp(thicker)[mesh.layer]
        stretched = replace(mesh, slopes=mesh.slopes / stretch[:, None], weights=mesh.weights * stretch)
        return vertical_motion(
            solve_modes(replace(stack, shear=stack.shear * np.exp(stiffer)), stretched), SPREAD
        )

    for layer, change in enumerate(step * np.eye(3)):
        by_modulus = (motion(change, 0 * change) - motion(-change, 0 * change)) / (2 * step)
        by_thickness = (motion(0 * change, change) - motion(0 * change, -change)) / (2 * step)
        assert (np.abs(by_modulus - found.by_log_modulus[:, layer]) < 1e-5 * np.abs(found.compliance)).all()
        assert (
            np.abs(by_thickness - found.by_log_thickness[:, layer]) < 1e-5 * np.abs(found.compliance)
        ).all()


def test_complex_lengths_carry_an_exponential_as_pade_does():
    halves = 1.5 * pade_lengths(2) / 2
    assert np.prod((1 + halves) / (1 - halves)) == pytest.approx((1 + 0.75 + 0.1875) / (1 - 0.75 + 0.1875))
    assert pade_lengths(9).sum() == pytest.approx(1)


def test_a_half_space_has_rayleighs_velocity_alone():
    curves = dispersion_curves(
        as_table([Layer(2.5 * 1800 * 200**2, poisson=0.25, density=1800)]), [5, 50], RADIUS
    )
    rayleigh = 200 * np.sqrt(2 - 2 / np.sqrt(3))
    assert curves.modal[:, 0] == pytest.approx(rayleigh, rel=1e-4)
    assert np.isnan(curves.modal[:, 1:]).all()
    assert curves.effective == pytest.approx(rayleigh, rel=0.02)


@pytest.mark.parametrize(("case", "fundamental"), [("half-space-1", True), ("half-space-2", False)])
def test_a_buried_soft_layer_hands_the_effective_curve_to_higher_modes(cases, case, fundamental):
    site = case_site(cases / case)
    curves = dispersion_curves(site_table(site.plan, site.bottoms, site.moduli), [70.0], RADIUS, modes=6)
    assert (np.nanargmin(np.abs(curves.modal[0] - curves.effective[0])) == 0) == fundamental


def test_nothing_travels_over_rock_below_the_first_cut_off():
    # The cut-off is at Vs / 4h = 25 Hz.
    curves = dispersion_curves(as_table([Layer(2.5 * 1800 * 200**2, 2.0, 0.25, 1800)]), [8, 20, 200], RADIUS)
    assert np.isnan(curves.effective[:2]).all()
    assert np.isnan(curves.modal[:2]).all()
    assert curves.effective[2] == pytest.approx(184, rel=0.03)


def test_too_many_wavelengths_are_refused():
    with pytest.raises(AnalysisError, match="too many wavelengths"):
        thin_layer_compliance(pavement(50.0), 2 * np.pi * 5000, OFFSETS, RADIUS)
