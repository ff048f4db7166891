import json
from dataclasses import replace

import numpy as np
import pytest

from fieldinv._base.errors import AnalysisError, Cancelled, PlanError
from fieldinv.analysis import pipeline
from fieldinv.io import readers
from fieldinv.methods.profile import suggested_plan
from fieldinv.model.plan import Plan, load_plan
from tests.profiles import case_site, computed_site, harmonic_record

FREQUENCIES = np.geomspace(4, 120, 10)
OFFSETS = [0, 0.3, 0.6]


def two_layers(noise=0.01, **profile):
    return computed_site([0.6, 2.0], [240e6, 120e6], FREQUENCIES, OFFSETS, noise, **profile)


def modulus_at(result, depth):
    return next(piece for piece in result.profile if piece.top <= depth < piece.bottom).shear_modulus


def drop_profile(folder, name, **changes):
    plan = load_plan(folder / "plan.toml")
    (record,) = readers.read(folder / name, plan)
    return record, pipeline.invert(record, plan.revised(**changes), method="profile")


@pytest.fixture(scope="module")
def noisy():
    site = two_layers()
    rules = [{"quantity": "profile.g300", "min": "200 MPa"}, {"quantity": "profile.g1200", "max": "150 MPa"}]
    return site, pipeline.invert(site.record, site.plan.revised(accept=rules))


@pytest.mark.parametrize(
    ("case", "most"), [("profile-c", 0.062), ("profile-f", 0.07), ("half-space-3", 0.01)]
)
def test_the_cases_are_recovered_within_their_bands(cases, case, most):
    site = case_site(cases / case)
    result = pipeline.invert(site.record, site.plan)
    assert site.fitness_of(result) < most
    assert site.coverage_of(result) > 0.8


def test_the_profile_is_whole_and_the_noise_is_found(noisy):
    site, result = noisy
    profile = json.loads(json.dumps(result.as_json(), allow_nan=False))["profile"]
    assert [piece["top"] for piece in profile] == [0, *(piece["bottom"] for piece in profile[:-1])]
    assert profile[-1]["bottom"] == 2.0
    assert all(piece["low"] <= piece["shear_modulus"] <= piece["high"] for piece in profile)
    assert site.fitness_of(result) < 0.08
    assert result.details["noise"] == pytest.approx(0.01 / np.sqrt(2), rel=0.35)
    assert {panel.name for panel in result.panels} == {"profile", "amplitude", "phase", "dispersion"}


def test_rules_may_name_the_modulus_at_a_depth(noisy):
    result = noisy[1]
    assert result.quantities["profile.g300"].value == pytest.approx(240e6, rel=0.06)
    assert result.verdict == "go"


def test_the_suggested_layers_are_the_true_ones(noisy):
    top, bottom = Plan.from_toml(suggested_plan(noisy[1]).as_toml()).layers
    assert (top.thickness, bottom.thickness) == pytest.approx((0.6, 1.4), abs=0.08)
    assert top.modulus.low < 2.5 * 240e6 < top.modulus.high
    with pytest.raises(AnalysisError, match="profile method"):
        suggested_plan(replace(noisy[1], details={}))


def test_a_seed_gives_one_answer_on_any_number_of_threads(monkeypatch):
    site, profiles = two_layers(elements=3, iterations=1), []
    for threads in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        profiles.append(pipeline.invert(site.record, site.plan, search="conjugate-gradient").profile)
    assert profiles[0] == profiles[1]


def test_short_waves_say_nothing_of_the_depths():
    site = computed_site(
        [0.5, 20], [60e6, 30e6], np.linspace(30, 60, 5), OFFSETS, 0.02, bottom="half-space", damping=0.15
    )
    result = pipeline.invert(site.record, site.plan)
    first, last = result.profile[0], result.profile[-1]
    assert 1 < result.details["resolved_depth"] < 10
    assert last.high / last.low > 1.5 > first.high / first.low
    assert any("nothing below" in note for note in result.notes)


def test_algorithm_one_moves_towards_the_truth():
    site = two_layers(noise=0)
    plan = site.plan.revised(profile={"elements": 7, "iterations": 8})
    result = pipeline.invert(site.record, plan, search="conjugate-gradient")
    assert site.fitness([2.0], [100e6]) > 0.45
    assert site.fitness_of(result) < 0.15


def test_a_drop_gives_its_layers_and_a_plan_for_the_quick_methods(cases):
    record, result = drop_profile(cases / "fwd-deep", "record.csv", method="profile")
    found = [modulus_at(result, depth) for depth in (0.07, 0.27, 1.5)]
    assert found == pytest.approx(np.array([1e9, 200e6, 100e6]) / 2.7, rel=0.1)
    assert result.misfit < 0.01
    quick = pipeline.invert(record, suggested_plan(result))
    assert quick.method == "dynamic"
    assert quick.parameters["layer3.modulus"].value == pytest.approx(100e6, rel=0.03)


def test_the_real_drop_is_stiff_over_soft_with_no_layers_given(reference):
    _, result = drop_profile(reference / "data" / "viscowave", "Sample_1.csv", layer=None, accept=None)
    assert modulus_at(result, 0.1) > 30 * modulus_at(result, 1.5)
    assert result.details["layers"][0]["bottom"] == pytest.approx(0.305, abs=0.06)
    assert result.misfit < 0.15


def test_one_slow_sensor_gets_a_message():
    site = computed_site([2.0], [100e6], np.linspace(0.5, 3, 12), [0], 0.01)
    with pytest.raises(AnalysisError, match="cannot support a profile"):
        pipeline.invert(site.record, site.plan)


def test_noise_alone_gets_a_message():
    values = 1e-9 * np.random.default_rng(0).normal(size=(4, 2, 2)) @ [1, 1j]
    with pytest.raises(AnalysisError, match=r"no (layered ground|profile)"):
        pipeline.invert(harmonic_record([5, 10, 15, 20], [0.3, 0.6], values), two_layers().plan)


@pytest.mark.parametrize("search", ["auto", "conjugate-gradient"])
def test_a_run_can_be_cancelled_between_frequencies(search):
    site, fractions = two_layers(), []

    def progress(stage, fraction):
        fractions.append(fraction)
        if len(fractions) == 30:
            raise Cancelled

    with pytest.raises(Cancelled):
        pipeline.invert(site.record, site.plan, search=search, progress=progress)
    assert all(0 <= fraction <= 1 for fraction in fractions)


@pytest.mark.parametrize(
    ("changes", "search", "message"),
    [
        ({"geometry": None}, "auto", "plate_radius"),
        ({"profile": {"depth": None}}, "auto", "profile.depth"),
        ({}, "anneal", "auto and conjugate-gradient"),
    ],
)
def test_what_is_lacking_is_named(changes, search, message):
    site = two_layers()
    with pytest.raises(PlanError, match=message):
        pipeline.invert(site.record, site.plan.revised(**changes), search=search)
