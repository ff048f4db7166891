"""Noisy records under plans that they cannot resolve. Each must end in a result, by every method."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import fieldinv
from fieldinv import Readings, Traces
from fieldinv._base.errors import AnalysisError
from fieldinv.inference import laplace
from fieldinv.inference.priors import Prior, Priors
from fieldinv.inference.problem import IndependentErrors, Mode, Problem
from fieldinv.model.methods import METHOD_NAMES
from tests.known_cases import FOLDER
from tests.studies.examples import EXAMPLES

CASES = {
    "fwd": (FOLDER, "fwd-deep"),
    "walkaway": (EXAMPLES, "walkaway"),
    "spa": (FOLDER, "spa-flexible"),
    "harmonic": (EXAMPLES, "harmonic"),
    "settlement": (EXAMPLES, "settlement"),
}
EVERY_METHOD = [(test, method) for test, methods in METHOD_NAMES.items() for method in methods]


@cache
def case(test):
    folder, name = CASES[test]
    plan = fieldinv.load_plan(folder / name / "plan.toml")
    return fieldinv.read(folder / name / "record.csv", plan)[0], plan


def noisy(record, rng, level):
    data = record.data
    if isinstance(data, Traces):
        peaks = abs(data.samples).max(axis=1, keepdims=True) * [[not c.is_load] for c in data.channels]
        gains = np.exp(rng.normal(0, level, peaks.shape))
        samples = gains * data.samples + level / 4 * peaks * rng.normal(size=data.samples.shape)
        return replace(record, data=replace(data, samples=samples))
    columns = {
        name: values
        if name in ("time", "frequency", "offset")
        else values * rng.normal(1, 3 * level, len(values))
        for name, values in data.columns.items()
    }
    return replace(record, data=Readings(columns))


def degenerate(plan, rng):
    """With a film that nothing can feel, a layer far below all waves, and one range a millionth wide."""
    if not plan.layers:
        return plan
    *upper, last = plan.as_dict()["layer"]
    loose = {"modulus": ["30 MPa", "3 GPa"], "poisson": [0.1, 0.49], "density": "2000 kg/m3", "damping": 0.02}
    film = {**loose, "name": "film", "thickness": ["1 mm", "1.000001 mm"]}
    thick = {**last, "thickness": f"{rng.uniform(30, 90):.0f} m"}
    return plan.revised(layer=[*upper, film, thick, {**loose, "name": "unseen"}])


def attempt(test, method, seed, level):
    rng, (record, plan) = np.random.default_rng(seed), case(test)
    return fieldinv.invert(noisy(record, rng, level), degenerate(plan, rng), method=method, seed=seed)


@pytest.mark.parametrize(("test", "method"), EVERY_METHOD)
def test_a_noisy_record_under_a_degenerate_plan_ends_in_finite_intervals(test, method):
    result = attempt(test, method, seed=0, level=0.02)
    assert result.method == method
    estimates = [*result.parameters.values(), *(piece.estimate for piece in result.profile)]
    assert estimates
    assert all(np.isfinite([each.value, each.low, each.high]).all() for each in estimates)
    assert all(each.low <= each.high for each in estimates)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("sharpness", [1e4, 1e5, 1e7, 1e9])
def test_a_hessian_singular_but_for_rounding_is_sampled(seed, sharpness):
    """A few combinations of the unknowns are known very sharply, and the rest not at all."""
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(rng.integers(1, 8), 14)) * sharpness
    centre = np.full(14, 0.5)
    problem = Problem(
        Priors([Prior(0, 1)] * 14),
        rows @ centre,
        rows.__matmul__,
        IndependentErrors(1.0),
        lambda x: (rows @ x, rows.T),
    )
    draws = laplace.sample(problem, [Mode(centre, 0.0)], rng).draws
    assert ((draws >= 0) & (draws <= 1)).all()
    assert np.median(abs((draws - centre) @ rows.T)) < 10
    assert draws.std(axis=0).min() > min(0.05, 1e4 / sharpness)


def test_a_breakdown_would_be_the_records_own_error(monkeypatch):
    monkeypatch.setattr(laplace, "sample", lambda *_: np.linalg.cholesky(-np.eye(2)))
    with pytest.raises(AnalysisError, match="narrow some of the plan's ranges"):
        fieldinv.invert(*case("fwd"))
