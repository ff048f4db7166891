import numpy as np
import pytest

from fieldinv._base.errors import Cancelled
from fieldinv._base.progress import silent
from fieldinv.inference.papers.conjugate_gradient import descend, minimise
from fieldinv.inference.priors import Prior, Priors
from fieldinv.inference.problem import IndependentErrors, Problem

TIMES = np.linspace(0, 2, 20)


def rosenbrock(point):
    x, y = point
    return (1 - x) ** 2 + 100 * (y - x**2) ** 2, np.array(
        [2 * (x - 1) - 400 * x * (y - x**2), 200 * (y - x**2)]
    )


def decay(fastest=10.0):
    priors = Priors([Prior(0.1, 100, "log-uniform"), Prior(0, fastest)])
    return Problem(
        priors, 3 * np.exp(-2 * TIMES), lambda v: v[0] * np.exp(-v[1] * TIMES), IndependentErrors(0.01)
    )


def test_a_quadratic_takes_about_as_many_steps_as_it_has_unknowns():
    curvatures = np.geomspace(1, 300, 5)
    found = minimise(
        lambda x: (curvatures @ x**2 / 2, curvatures * x),
        np.ones(5),
        bounds=(-9, 9),
        longest_step=9,
        iterations=40,
        tolerance=1e-8,
    )
    assert found.cost <= 1e-8
    assert found.iterations < 40  # steepest descent needs a thousand


def test_it_follows_rosenbrocks_valley_and_never_goes_uphill():
    costs = []
    found = minimise(
        rosenbrock,
        np.array([-1.2, 1]),
        bounds=(-5, 5),
        longest_step=1,
        iterations=300,
        tolerance=1e-12,
        watch=lambda it: costs.append(it.cost),
    )
    assert found.point == pytest.approx([1, 1], abs=1e-5)
    assert (np.diff(costs) < 0).all()


def test_it_stops_on_a_bound():
    found = minimise(rosenbrock, np.zeros(2), bounds=(-0.5, 0.5), longest_step=1, iterations=200)
    assert found.point == pytest.approx([0.5, 0.25], abs=1e-5)


def test_it_backs_away_from_where_the_model_fails():
    def objective(x):
        return (np.inf if x[0] > 1.2 else (x[0] - 1) ** 2), 2 * (x - 1)

    found = minimise(objective, np.zeros(1), bounds=(-9, 9), longest_step=5, iterations=20, tolerance=1e-12)
    assert found.point == pytest.approx([1], abs=1e-5)


def test_descend_fits_a_problem_within_its_priors():
    problem, held = decay(), decay(fastest=1.5)
    assert problem.priors.values(descend(problem, np.array([0.9, 0.9]), silent).unit) == pytest.approx(
        [3, 2], rel=1e-3
    )
    assert descend(held, np.array([0.2, 0.2]), silent).unit[1] == 1


def test_descend_can_be_cancelled():
    def stop(stage, fraction):
        raise Cancelled

    with pytest.raises(Cancelled):
        descend(decay(), np.array([0.9, 0.9]), stop)
