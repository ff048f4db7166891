import numpy as np
import pytest

from fieldinv._base.progress import silent
from fieldinv.inference.clustered import blocks, calibrated
from fieldinv.inference.least_squares import descend
from fieldinv.inference.papers.anneal import anneal
from fieldinv.inference.priors import Prior, Priors
from fieldinv.inference.problem import IndependentErrors, Problem

TIMES = np.linspace(0, 1, 240)


@pytest.mark.parametrize("deviation", [1e-3, 10])
def test_annealing_finds_two_tones_among_many_valleys_in_any_unit_of_cost(deviation):
    def tones(values):
        return np.sin(np.outer(TIMES, values)) @ [1.0, 0.6]

    problem = Problem(Priors([Prior(5, 80)] * 2), tones([61.0, 17.0]), tones, IndependentErrors(deviation))
    assert descend(problem, np.full(2, 0.45)).cost * deviation**2 > 1
    best = anneal(problem, np.random.default_rng(0), silent)[0]
    assert problem.priors.values(best.unit) == pytest.approx([61, 17], abs=0.3)


@pytest.mark.parametrize(("shared", "expected"), [(0.0, 240**-0.5), (1.0, (1 / 240 + 1 / 24) ** 0.5)])
def test_calibrated_errors_give_the_true_spread_of_a_mean(shared, expected):
    rng, labels, spreads = np.random.default_rng(0), blocks(TIMES, 24), []
    for _ in range(30):
        data = rng.normal(size=240) + shared * rng.normal(size=24)[labels]
        problem = Problem(
            Priors([Prior(-5, 5)]), data, lambda mean: mean * np.ones(240), IndependentErrors(7.0)
        )
        unit = problem.priors.unit(data.mean(keepdims=True))
        spreads.append(
            10 / np.linalg.norm(calibrated(problem, unit, [labels], 0.0).residual_and_jacobian(unit)[1])
        )
    assert np.mean(spreads) == pytest.approx(expected, rel=0.12)
