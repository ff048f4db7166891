"""The samplers as the referee of the quick intervals."""

from functools import partial

import pytest

from fieldinv.analysis.marginals import marginal_panels, sampling_summary
from fieldinv.analysis.pipeline import invert
from fieldinv.inference.papers import metropolis
from fieldinv.io.readers import read
from fieldinv.model.plan import Plan, load_plan


def drop(folder):
    plan = load_plan(folder / "plan.toml")
    return read(folder / "record.csv", plan)[0], plan


@pytest.mark.parametrize("search", ["metropolis", "neighbourhood"])
@pytest.mark.parametrize("case", ["deep", "hysteretic", "rock", "thickness", "viscoelastic"])
def test_quick_intervals_are_about_as_wide_as_sampled_ones(cases, case, search):
    record, plan = drop(cases / f"fwd-{case}")
    # Rounding changes a sampler's path, and on some paths it rightly says that it has not converged.
    runs = (invert(record, plan, search=search, seed=seed) for seed in range(4))
    sampled = next(each for each in runs if sampling_summary(each).startswith("Converged"))
    quick = invert(record, plan)
    assert len(marginal_panels(sampled)) == len(quick.draws) >= 3
    for name in sampled.draws:
        first, second = quick.parameters[name], sampled.parameters[name]
        assert 0.7 < (first.high - first.low) / (second.high - second.low) < 1.4, name


def test_a_run_that_has_not_converged_gives_no_go(cases, monkeypatch):
    record, plan = drop(cases / "fwd-deep")
    plan = Plan.from_dict(plan.as_dict() | {"accept": [{"quantity": "subgrade.modulus", "min": "25 MPa"}]})
    assert invert(record, plan, search="metropolis").verdict == "go"
    monkeypatch.setattr(metropolis, "sample", partial(metropolis.sample, most_runs=300))
    hasty = invert(record, plan, search="metropolis")
    assert hasty.verdict == "unsure"
    assert "has not converged" in hasty.reason
