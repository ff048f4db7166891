from dataclasses import replace

import numpy as np
import pytest

from fieldinv._base.errors import Cancelled
from fieldinv.inference.papers import metropolis, neighbourhood
from fieldinv.inference.papers.chains import Chains
from fieldinv.inference.papers.mixture import Mixture
from fieldinv.inference.papers.neighbourhood import draw_in_cells
from fieldinv.inference.priors import Prior, Priors
from fieldinv.inference.problem import IndependentErrors, Mode, Problem
from tests.fieldinv.inference.posteriors import banana, corner, ridge, tail_error, two_peaks

SHAPES = [(ridge, 7), (banana, 3), (two_peaks, 5), (corner, 4)]
both = pytest.mark.parametrize("sampler", [metropolis, neighbourhood])


def rng(seed=0):
    return np.random.default_rng(seed)


def watched(problem):
    seen = []

    def forward(values):
        seen.append(values)
        return problem.forward(values)

    return replace(problem, forward=forward), seen


@pytest.mark.parametrize(("shape", "size"), SHAPES)
def test_metropolis_recovers_known_posteriors_in_few_runs(shape, size):
    problem, modes, exact = shape(size)
    problem, seen = watched(problem)
    posterior = metropolis.sample(problem, modes, rng())
    figures = posterior.diagnostics["convergence"]
    assert not posterior.doubts
    assert figures["converged"]
    assert figures["effective_samples"] >= 1000
    assert figures["forward_runs"] == len(seen)
    assert len(seen) < 10_000
    assert tail_error(posterior.draws, exact) < 0.045


@pytest.mark.parametrize(("shape", "size"), SHAPES)
def test_the_voronoi_approximation_recovers_them_in_two_thousand_runs(shape, size):
    problem, modes, exact = shape(size)
    problem, seen = watched(problem)
    posterior = neighbourhood.sample(problem, modes, rng())
    assert not posterior.doubts
    assert len(seen) < 2100
    assert tail_error(posterior.draws, exact) < 0.06


@both
def test_the_model_is_never_run_outside_its_ranges(sampler):
    problem, modes, _ = corner(3)
    problem, seen = watched(problem)
    sampler.sample(problem, modes, rng(), samples=400)
    unit = problem.priors.unit(np.array(seen))
    assert unit.min() >= -1e-12
    assert unit.max() <= 1 + 1e-12


@both
def test_a_start_beside_the_peak_is_mended(sampler):
    problem, (mode,), exact = ridge(3)
    beside = mode.unit + 0.005
    posterior = sampler.sample(problem, [Mode(beside, problem.cost(beside))], rng())
    assert problem.cost(problem.priors.unit(posterior.best)) < 0.2 < 5 < problem.cost(beside)
    assert tail_error(posterior.draws, exact) < 0.06


@pytest.mark.parametrize(("sampler", "words"), [(metropolis, "not converged"), (neighbourhood, "too coarse")])
def test_a_run_cut_short_says_so(sampler, words):
    problem, modes, _ = banana(7, bend=8)
    posterior = sampler.sample(problem, modes, rng(), most_runs=400)
    assert words in posterior.doubts[0]
    assert not posterior.diagnostics["convergence"]["converged"]


def test_cells_too_coarse_for_a_rippled_posterior_are_doubted():
    def forward(x):
        return np.r_[x / 0.1, 4 * np.sin(900 * x.sum())]

    problem = Problem(Priors([Prior(-1, 1)] * 2), np.zeros(3), forward, IndependentErrors(1.0))
    problem = replace(problem, linearise=lambda x: (forward(x), np.eye(2, 3) / 0.1))
    posterior = neighbourhood.sample(problem, [Mode(np.full(2, 0.5), 0.0)], rng())
    assert "agreement with fresh runs" in posterior.doubts[0]


@both
def test_sampling_can_be_cancelled(sampler):
    problem, modes, _ = ridge(3)
    problem, seen = watched(problem)

    def progress(stage, done):
        assert 0 <= done <= 1
        if len(seen) > 300:
            raise Cancelled

    with pytest.raises(Cancelled):
        sampler.sample(problem, modes, rng(), progress)
    assert len(seen) < 320


def test_walks_alone_keep_the_posterior_and_the_cascade_spares_runs():
    """The proposal is wrong on purpose. Prior N(0, 1) and a datum of 1 +- 1 give N(1/2, 1/2)."""
    priors = Priors([Prior.gaussian(0, 1)])
    problem, seen = watched(Problem(priors, np.ones(1), lambda x: x, IndependentErrors(1.0)))
    proposal = Mixture.straight(np.ones(2), np.array([[0.5], [0.6]]), np.array([[[0.02**2]], [[0.15**2]]]))

    def costs(points):
        return np.array([problem.cost(point) for point in points])

    starts = np.full((100, 1), 0.55)
    chains = Chains(priors, costs, starts, costs(starts), rng())
    chains.advance(proposal, np.empty((0, 1)), np.empty(0), walks=500)
    values = priors.values(chains.history[50:])
    assert values.mean() == pytest.approx(0.5, abs=0.04)
    assert values.var() == pytest.approx(0.5, abs=0.04)
    assert len(seen) < 0.6 * 100 * 500


def test_a_bent_mixture_draws_as_its_density_says():
    points = rng().standard_normal((2000, 2))
    points[:, 1] = 0.5 * points[:, 1] + 0.4 * points[:, 0] ** 2
    start = Mixture.straight(np.ones(1), np.zeros((1, 2)), np.diag([2.0, 1.0])[None])
    mixture = start.split(0, points, np.ones(2000), inertia=1.0)
    edges = np.linspace(-8, 8, 161)
    middles = (edges[1:] + edges[:-1]) / 2
    grid = np.stack(np.meshgrid(middles, middles, indexing="ij"), -1).reshape(-1, 2)
    stated = np.exp(mixture.log_density(grid)).reshape(16, 10, 16, 10).sum(axis=(1, 3)) * 0.01
    drawn = np.histogramdd(mixture.draw(100_000, rng()), [edges[::10]] * 2)[0] / 100_000
    assert drawn == pytest.approx(stated, abs=0.004)


def test_new_models_fall_in_the_cells_of_the_best():
    sites, metric = rng().random((200, 3)), np.array([[1, 0.9, 0], [0.9, 1, 0], [0, 0, 0.01]])
    points = draw_in_cells(sites, 50, metric, rng(1))
    gaps = points[:, None] - sites
    assert ((gaps @ np.linalg.inv(metric) * gaps).sum(axis=-1).argmin(axis=1) == np.arange(50)).all()
    assert ((points > 0) & (points < 1) & (points != sites[:50])).all()


def test_the_search_stops_by_its_rule_once_the_best_is_surrounded():
    problem = Problem(Priors([Prior(0, 1)] * 2), np.array([0.3, 0.8]), lambda x: x, IndependentErrors(0.01))
    points, _ = neighbourhood.ensemble(problem, rng())
    assert len(points) < 300
    assert points[0] == pytest.approx([0.3, 0.8], abs=0.01)


def test_the_search_follows_a_narrow_valley_without_derivatives():
    problem, (mode,), _ = ridge(5)
    points, costs = neighbourhood.ensemble(problem, rng())
    assert len(points) < 1250
    assert costs[0] < 5
    assert points[0] == pytest.approx(mode.unit, abs=0.05)


def test_the_search_mostly_finds_the_deepest_of_many_valleys():
    """Three tones, each of which also fits a cycle early or late: some two hundred valleys."""

    def forward(tones):
        return np.sin(2 * np.pi * np.outer(tones, np.linspace(0, 1, 60))).ravel()

    found = 0
    for truth in rng().uniform(1, 8, (8, 3)):
        problem = Problem(Priors([Prior(1, 8)] * 3), forward(truth), forward, IndependentErrors(0.1))
        found += neighbourhood.explore(problem, rng())[0].cost < 1
    assert found >= 5
