"""Hadidi's cantilever (ch. 4) and other problems, posed as a user would."""

import numpy as np
import pytest

from fieldinv._base.errors import AnalysisError
from fieldinv.inference.custom import infer
from fieldinv.inference.priors import Prior
from fieldinv.inference.uncertainty import Uncertainty, noise_covariance

both = pytest.mark.parametrize("search", ["metropolis", "neighbourhood"])


def deflection(modulus, load=100.0):
    return load * 0.5**3 / (modulus * 0.05 * 0.01**3 / 12)


@both
def test_the_cantilever_has_a_modulus_of_69_8_and_a_deviation_of_1_8_gpa(search):
    found = infer(
        deflection, {"modulus": (1e9, 300e9)}, 0.043, 0.001, model_errors=0.00043, search=search, samples=4000
    )
    assert found.convergence["converged"]
    assert found.best["modulus"] == pytest.approx(69.8e9, abs=0.05e9)
    assert found.mean["modulus"] == pytest.approx(69.9e9, abs=0.1e9)  # as the thesis samples it
    assert found.deviation["modulus"] == pytest.approx(1.8e9, abs=0.07e9)


@both
def test_the_cantilever_with_an_unknown_load_agrees_with_direct_integration(search):
    priors = {"modulus": (20e9, 150e9), "load": Prior.gaussian(100, 10)}
    found = infer(deflection, priors, 0.043, 0.001, search=search, samples=3000)

    def exact(modulus, load):
        return np.exp(
            -0.5 * ((deflection(modulus, load) - 0.043) / 0.001) ** 2 - 0.5 * ((load - 100) / 10) ** 2
        )

    moduli, loads = np.linspace(20e9, 150e9, 600), np.linspace(50, 150, 400)
    grid = np.array(np.meshgrid(moduli, loads))
    weights = exact(*grid) / exact(*grid).sum()
    assert not found.doubts
    assert list(found.mean.values()) == pytest.approx((grid * weights).sum(axis=(1, 2)), rel=0.006)
    assert found.covariance == pytest.approx(np.cov(grid.reshape(2, -1), aweights=weights.ravel()), rel=0.08)
    ends = np.interp([0.05, 0.95], weights.sum(axis=0).cumsum(), moduli)
    assert found.interval("modulus") == pytest.approx(ends, rel=0.015)
    x, density = found.marginal("modulus")
    along = np.interp(x, moduli, weights.sum(axis=0) / (moduli[1] - moduli[0]))
    assert np.trapezoid(abs(density - along), x) < 0.07
    joint = found.joint_marginal("modulus", "load")
    over = exact(joint.x, joint.y[:, None])
    assert abs(joint.density / joint.density.sum() - over / over.sum()).sum() < 0.15


@both
def test_a_two_peaked_density_is_recovered(search):
    """A square hides the sign, and the prior favours the right-hand peak three to one."""
    found = infer(lambda x: x**2, {"x": Prior.gaussian(0.55, 1)}, 1.0, 0.2, search=search, samples=3000)
    x, density = found.marginal("x")
    exact = np.exp(-0.5 * ((x**2 - 1) / 0.2) ** 2 - 0.5 * (x - 0.55) ** 2)
    exact /= np.trapezoid(exact, x)
    assert (found.draws["x"] > 0).mean() == pytest.approx(exact[x > 0].sum() / exact.sum(), abs=0.025)
    assert np.trapezoid(abs(density - exact), x) < 0.1


def test_eight_equal_peaks_get_equal_shares():
    """A run may find one peak late, and which run does so changes with the processor's rounding."""
    shares, priors = [], dict.fromkeys("abc", (-1, 1))
    for seed in range(5):
        found = infer(lambda a, b, c: [a**2, b**2, c**2], priors, [0.25] * 3, 0.01, seed=seed)
        octants = (np.array(list(found.draws.values())).T > 0) @ [1, 2, 4]
        shares.append(np.bincount(octants, minlength=8) / len(octants))
    assert np.median(shares, axis=0) == pytest.approx(1 / 8, abs=0.035)


@both
def test_data_far_beyond_the_ranges_give_an_exponential_against_each_bound(search):
    found = infer(lambda a, b: [a, b], {"a": (0, 1), "b": (0, 1)}, [2, -1], 0.01, search=search)
    assert not found.doubts
    assert (1 - found.mean["a"], found.mean["b"]) == pytest.approx((1e-4, 1e-4), rel=0.2)


def test_recorded_noise_and_model_errors_add_as_covariances():
    times = np.linspace(0, 1, 12)
    noise = np.random.default_rng(0).standard_normal((400, 12)).cumsum(axis=1) * 0.05
    design, data, recorded = np.c_[np.ones(12), times], 1 + 2 * times + noise[0], noise_covariance(noise)
    priors = {"level": (-9, 9), "slope": (-9, 9)}
    found = infer(lambda level, slope: level + slope * times, priors, data, recorded, model_errors=0.2)
    weight = np.linalg.inv(recorded + 0.04 * np.eye(12))
    covariance = np.linalg.inv(design.T @ weight @ design)
    assert list(found.best.values()) == pytest.approx(covariance @ design.T @ weight @ data, abs=0.01)
    assert found.covariance == pytest.approx(covariance, rel=0.15)


@both
@pytest.mark.parametrize("impossible", [np.nan, np.inf])
def test_impossible_models_get_no_probability(search, impossible):
    found = infer(lambda x: x if x > 0 else impossible, {"x": (-5, 5)}, 0.0, Uncertainty(1.0), search=search)
    assert (found.draws["x"] < 0).mean() < 0.01
    assert found.mean["x"] == pytest.approx(np.sqrt(2 / np.pi), abs=0.07)


@both
def test_data_that_say_nothing_return_the_priors(search):
    found = infer(lambda a, b: 0.0, {"a": (2, 4), "b": Prior(1, 1e4, "log-uniform")}, 0.0, 1.0, search=search)
    assert found.interval("a") == pytest.approx((2.1, 3.9), abs=0.06)
    assert np.log10(found.interval("b", 0.5)) == pytest.approx((1, 3), abs=0.2)


def test_the_seed_decides_the_draws():
    first, again, other = (
        infer(lambda x: x, {"x": (-5, 5)}, 0, 1, seed=seed).draws["x"][:100] for seed in (1, 1, 2)
    )
    assert (first == again).all()
    assert (first != other).any()


@both
def test_a_model_that_never_works_is_an_error(search):
    with pytest.raises(AnalysisError, match="no finite prediction"):
        infer(lambda x: np.nan, {"x": (0, 1)}, 0, 1, search=search)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"priors": {}}, "at least one unknown"),
        ({"priors": {"x": (1, 0)}}, "x: expected a Prior"),
        ({"priors": {"x": 3}}, "x: expected a Prior"),
        ({"data": [0, np.nan]}, "finite"),
        ({"data": [0, 0, 0]}, r"shape \(3,\), got \(2,\)"),
        ({"errors": [1, 1, 1]}, "2 of them"),
        ({"errors": [1, 0]}, "above zero"),
        ({"model_errors": -1}, "model_errors: expected no negative"),
        ({"errors": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"errors": noise_covariance([[0.1, 0.3]])}, "stationary=True"),
        ({"search": "gibbs"}, "metropolis, neighbourhood"),
        ({"samples": 0}, "at least 1"),
    ],
)
def test_bad_input_is_named(change, words):
    given = {"forward": lambda x: [x, x], "priors": {"x": (0, 1)}, "data": [0, 0], "errors": 1}
    with pytest.raises(ValueError, match=words):
        infer(**given | change)
