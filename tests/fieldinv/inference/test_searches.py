"""The quick search and its intervals, against direct integration."""

import numpy as np
import pytest
from scipy.stats import norm

from fieldinv._base.errors import AnalysisError
from fieldinv._base.progress import silent
from fieldinv.inference.clustered import model_error_scale
from fieldinv.inference.priors import Prior, Priors, Usual
from fieldinv.inference.problem import IndependentErrors, Problem
from fieldinv.inference.searches import find_modes, sample, search_unusual

SQUARE = Priors([Prior(0, 1), Prior(0, 1)])
SHAPES = {
    "linear": (lambda v: np.array([v[0] + v[1], v[0] - 2 * v[1]]), [1, -0.3], 0.02),
    "on a bound": (lambda v: np.array([v[0] + v[1], v[0] - 2 * v[1]]), [2, -0.3], 0.05),
    "curved": (lambda v: np.array([10 * (v[1] - v[0] ** 2), v[0]]), [0, 0.6], 0.2),
    "flat to one side": (lambda v: np.array([np.exp(-8 * v[0]) + v[1], v[1]]), [0.5, 0.5], 0.02),
    "two peaks": (lambda v: np.array([10 * (v[0] - 0.5) ** 2, v[1]]), [1, 0.5], 0.05),
}


def posterior(problem):
    rng = np.random.default_rng(0)
    return sample(problem, find_modes(problem, "auto", rng, silent), "auto", rng, silent)


@pytest.mark.parametrize("shape", SHAPES)
def test_quick_intervals_match_direct_integration(shape):
    forward, data, deviation = SHAPES[shape]
    draws = posterior(Problem(SQUARE, np.array(data, float), forward, IndependentErrors(deviation))).draws
    axis = (np.arange(600) + 0.5) / 600
    residuals = forward(np.array(np.meshgrid(axis, axis, indexing="ij"))).T - data
    density = np.exp(-0.5 * (residuals**2).sum(axis=-1) / deviation**2)
    for unknown in range(2):
        wanted = np.interp([0.05, 0.95], density.sum(axis=unknown).cumsum() / density.sum(), axis)
        assert np.quantile(draws[:, unknown], [0.05, 0.95]) == pytest.approx(wanted, abs=0.1 * np.ptp(wanted))


@pytest.mark.parametrize("measured", [0.5, 0.62, 0.8], ids=["usual", "either", "odd"])
def test_a_value_that_is_usually_right_matches_direct_integration(measured):
    priors = Priors([Usual(0, 1, "gaussian", 0.5, 0.02, odd_share=0.1, odd_deviation=0.2)])
    problem = Problem(priors, np.array([measured]), lambda v: v, IndependentErrors(0.05))
    modes = search_unusual(problem, find_modes(problem, "auto", np.random.default_rng(0), silent))
    draws = sample(problem, modes, "auto", np.random.default_rng(0), silent).draws
    axis = np.linspace(0, 1, 4001)
    density = norm.pdf(axis, measured, 0.05) * (
        0.9 * norm.pdf(axis, 0.5, 0.02) + 0.1 * norm.pdf(axis, 0.5, 0.2)
    )
    wanted = np.interp([0.05, 0.5, 0.95], density.cumsum() / density.sum(), axis)
    assert np.quantile(draws, [0.05, 0.5, 0.95]) == pytest.approx(wanted, abs=0.06 * np.ptp(wanted))


def test_a_gaussian_prior_and_a_measurement_combine_by_their_precisions():
    found = posterior(
        Problem(Priors([Prior.gaussian(10, 1)]), np.array([12.0]), lambda v: v, IndependentErrors(1.0))
    )
    assert found.best == pytest.approx([11], abs=0.02)
    assert found.draws.std() == pytest.approx(0.5**0.5, rel=0.03)


def test_a_model_that_fails_everywhere_is_an_error():
    with pytest.raises(AnalysisError, match="no finite prediction"):
        posterior(Problem(SQUARE, np.zeros(2), lambda v: np.full(2, np.nan), IndependentErrors(1.0)))


def test_the_size_of_a_model_error_is_read_from_the_residual_alone():
    rng = np.random.default_rng(1)
    shapes, jacobian = rng.normal(size=(100, 150)), 100 * rng.normal(size=(3, 150))
    residual = 0.01 * rng.normal(size=150) + 0.2 * rng.normal(size=100) @ shapes + 0.3 * jacobian[0]
    assert model_error_scale(1e-4 * np.eye(150), shapes, residual, jacobian, 0.01) == pytest.approx(
        0.2, rel=0.2
    )
