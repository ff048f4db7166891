from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import gaussian_kde, norm

from fieldinv.analysis.marginals import joint_panels, marginal_panels, sampling_summary
from fieldinv.inference.density import joint_marginal, marginal
from fieldinv.inference.papers.convergence import Convergence
from fieldinv.model.intervals import interval
from fieldinv.model.result import Judgement, Result

NORMAL = np.random.default_rng(0).standard_normal((3, 4000))


@pytest.fixture
def result():
    draws = {
        "asphalt.modulus": 3e9 + 1e8 * NORMAL[0],
        "base.modulus": 2e8 * np.exp(0.6 * NORMAL[1]),
        "asphalt.thickness": 0.15 - 0.004 * NORMAL[0] + 0.001 * NORMAL[2],
    }
    parameters = {name: interval(np.median(row), row, name.split(".")[1]) for name, row in draws.items()}
    rules = (Judgement("asphalt.modulus", "modulus", 2.9e9, 20e9, 0.84),)
    draws = {name: row.astype(np.float32) for name, row in draws.items()}
    return Result("fwd", "1", 1, parameters=parameters, draws=draws, rules=rules)


def test_a_normal_density_is_recovered():
    x, density = marginal(NORMAL[0])
    assert np.trapezoid(abs(density - norm.pdf(x)), x) < 0.05
    assert density == pytest.approx(gaussian_kde(NORMAL[0], "silverman")(x), abs=0.006)


def test_a_density_does_not_sag_at_a_bound():
    _, density = marginal(np.random.default_rng(0).random(8000))
    assert density == pytest.approx(1, abs=0.15)


def test_a_narrow_ridge_stays_narrow():
    x, y, density = joint_marginal(NORMAL[0], 2 * NORMAL[0] + 0.3 * NORMAL[1], 96)
    mass = density * (x[1] - x[0]) * (y[1] - y[0])
    assert mass.sum() == pytest.approx(1)
    assert np.sqrt((mass * (y[:, None] - 2 * x) ** 2).sum()) == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize("draws", [np.full(50, 7.0), np.r_[np.zeros(49), 1.0], np.array([1.0, 2.0])])
def test_draws_of_a_stuck_chain_still_give_a_density(draws):
    assert np.isfinite(marginal(draws).density).all()
    assert np.isfinite(joint_marginal(draws, draws).density).all()


def test_each_unknown_has_a_panel_with_its_interval_and_nearby_limits(result):
    asphalt, base, thickness = marginal_panels(result)
    band, line, limit = asphalt.curves
    assert (asphalt.name, asphalt.x.kind, thickness.x.kind) == (
        "marginal:asphalt.modulus",
        "modulus",
        "thickness",
    )
    assert (band.x.min(), band.x.max()) == pytest.approx((2.836e9, 3.164e9), rel=0.005)
    assert line.x[line.y.argmax()] == pytest.approx(3e9, rel=0.015)
    assert limit.x == pytest.approx(2.9e9)
    assert (asphalt.x.log, base.x.log) == (False, True)


def test_the_pair_that_trades_off_most_comes_first(result):
    (panel,) = joint_panels(result, most=1)
    assert panel.title == "asphalt.thickness against asphalt.modulus (correlation -0.97)"
    assert panel.heat_map.values[12].argmax() > 30


def test_a_result_without_draws_has_no_plots():
    checked = Result("fwd", "1", 1)
    assert (marginal_panels(checked), joint_panels(checked), sampling_summary(checked)) == ((), (), "")


def test_the_summary_says_whether_the_run_converged(result):
    stuck = Convergence(1.3, 21.5)
    assert "not sampled" in sampling_summary(result)
    assert sampling_summary(replace(result, details=stuck.report(8, 60_000, stuck.doubts))) == (
        "Not converged: 21 effective samples in 8 chains, Gelman-Rubin 1.300, 60,000 forward runs."
    )
