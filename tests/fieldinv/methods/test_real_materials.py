"""Drops on stress-dependent roads from an independent solver, with the presets that a user would write."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import fieldinv
from fieldinv._base.errors import PlanError
from fieldinv.analysis.station import fit_station
from fieldinv.model.record import Basin, Record
from tests.known_cases import FOLDER, as_linear, load_case, with_layer
from tests.studies import real_materials, structures

ROADS = FOLDER / "structures"


@cache
def runs(method):
    trials = real_materials.cases(ROADS, as_peaks=method == "peaks")
    return {each.kinds[0]: (each, fieldinv.invert(each.record, each.plan)) for each in trials}


def kinds(result):
    return {each.kind for each in result.findings}


def scaled(record, rows, factor):
    samples = np.array(record.data.samples, dtype=float)
    samples[rows] *= factor
    return replace(record, data=replace(record.data, samples=samples))


@pytest.mark.parametrize("method", ["dynamic", "peaks"])
def test_the_intervals_hold_the_truth_and_no_failing_layer_passes(method):
    assert {result.method for _, result in runs(method).values()} == {method}
    assert real_materials.missed(list(runs(method).values()), method) == []


def test_a_bare_base_needs_the_law_and_shows_its_constants():
    trial, result = runs("dynamic")["unsurfaced"]
    truth, law = trial.truth["base.modulus"], load_case("unsurfaced-1", ROADS)[2]["built"][0]
    assert result.parameters["base.modulus"].value == pytest.approx(truth, rel=0.1)
    assert (
        fieldinv.invert(trial.record, as_linear(trial.plan)).parameters["base.modulus"].value > 1.25 * truth
    )
    for name, value in {"base.k1": law["young"], "base.k2": law["k2"], "base.k3": law["k3"]}.items():
        assert result.quantities[name].low <= value <= result.quantities[name].high
    assert result.quantities["base.k2"].low > 0.3

    picture = next(each for each in result.panels if each.name == "stiffness").heat_map
    assert picture.values[0, 0] > 50 > -30 > picture.values[0, -1]


def test_a_bare_base_that_the_plan_takes_as_linear_is_not_passed():
    trial, _ = runs("dynamic")["unsurfaced"]
    rule = {"quantity": "base.modulus", "min": f"{1.1 * trial.truth['base.modulus']} Pa"}
    result = fieldinv.invert(trial.record, as_linear(trial.plan).revised(accept=[rule]))
    assert result.verdict == "unsure"
    assert any("give it stress_dependent = true" in note for note in result.notes)


def test_a_centre_sensor_of_the_wrong_size_alone_is_not_set_aside_in_silence():
    record, plan, _ = load_case("clay-1", ROADS)
    plan = plan.revised(accept=[{"quantity": "subgrade.modulus", "min": "20 MPa"}])
    for times in (0.45, 3.0):
        result = fieldinv.invert(scaled(record, 1, times), plan)
        assert (result.details["set_aside"], result.verdict) == ([1], "unsure")
    # Very soft asphalt can mimic this one, but not well.
    assert fieldinv.invert(scaled(record, 1, 2.2), plan).verdict == "unsure"
    assert fieldinv.invert(scaled(record, 1, 2.2), plan.revised(geometry={"exclude": [1]})).verdict == "go"


def test_peaks_have_one_answer_in_the_middle_of_its_interval():
    for _, result in runs("peaks").values():
        for name in (name for name in result.draws if name.endswith(".modulus")):
            assert (result.draws[name] < result.parameters[name].value).mean() == pytest.approx(0.5, abs=0.1)
            assert result.estimate(name.replace("modulus", "static_modulus"))


def test_the_law_is_computed_for_peaks_only_under_little_cover():
    assert "base.k2" in runs("peaks")["thin"][1].quantities
    assert "base.k2" not in runs("peaks")["concrete"][1].quantities


def test_an_open_rule_says_when_the_convention_would_decide_it():
    trial, result = runs("peaks")["concrete"]
    limit = f"{result.parameters['subgrade.modulus'].value} Pa"
    real, conventional = (
        fieldinv.invert(trial.record, trial.plan.revised(accept=[{"quantity": name, "min": limit}]))
        for name in ("subgrade.modulus", "subgrade.static_modulus")
    )
    assert (real.verdict, conventional.verdict) == ("unsure", "go")
    (said,) = (str(each) for each in real.findings if each.kind == "convention")
    assert "would pass" in said
    assert 'quantity = "subgrade.static_modulus"' in said
    assert "convention" not in kinds(conventional)


def test_a_seal_takes_its_modulus_from_its_material_and_is_not_judged():
    trial, _ = runs("peaks")["unsurfaced"]
    layers = [{"name": "seal", "material": "asphalt", "thickness": "12 mm"}, *trial.plan.as_dict()["layer"]]
    on_seal, on_base = (
        fieldinv.invert(trial.record, trial.plan.revised(layer=layers, accept=[rule]))
        for rule in ({"quantity": f"{name}.modulus", "min": "200 MPa"} for name in ("seal", "base"))
    )
    assert on_seal.parameters["seal.modulus"].value == pytest.approx(3.5e9, rel=0.35)
    assert (on_seal.verdict, on_seal.held_by.kind, on_base.verdict) == ("unsure", "too-thin", "go")


@pytest.mark.parametrize(
    ("name", "rows", "factor"),
    [("clay-1", 0, 2.0), ("concrete-1", np.s_[1:], 0.5), ("unsurfaced-1", np.s_[1:], 2.54)],
)
def test_a_wrong_calibration_is_found_from_the_waves(name, rows, factor):
    record, plan, truth = load_case(name, ROADS)
    plan = plan.revised(accept=[{"quantity": "subgrade.modulus", "min": "20 MPa"}])
    result = fieldinv.invert(scaled(record, rows, factor), plan)
    assert (result.verdict, result.held_by.kind) == ("unsure", "gain")
    assert result.quantities["gain"].value == pytest.approx(1 / factor if rows == 0 else factor, rel=0.12)
    assert result.parameters["subgrade.modulus"].value == pytest.approx(truth["subgrade.modulus"], rel=0.12)


def test_a_base_far_softer_than_its_subgrade_is_doubted():
    plan = as_linear(load_case("thin-1", ROADS)[1]).revised(
        accept=[{"quantity": "subgrade.modulus", "min": "60 MPa"}]
    )
    values = {"asphalt.modulus": "3 GPa", "asphalt.exponent": 0.2, "base.modulus": "40 MPa"}
    load = 40e3 * np.sin(np.pi * np.clip((np.arange(280) / 4000 - 0.005) / 0.03, 0, 1)) ** 2
    record = fieldinv.predict(plan, load, 4000, values=values | {"subgrade.modulus": "320 MPa"})
    peaks = Record(Basin(tuple(record.data.samples[1:].max(axis=1)), 40e3))
    for result in (fieldinv.invert(each, plan) for each in (record, peaks)):
        assert (result.verdict, result.held_by.kind) == ("unsure", "implausible")


def test_a_fit_that_strains_against_its_range_has_wider_intervals_and_not_narrower():
    record, plan, truth = load_case("plain-0", FOLDER / "as-built")
    plan = as_linear(plan)
    cut = with_layer(plan, 2, modulus=["7 MPa", f"{0.75 * truth['subgrade.modulus']} Pa"])
    free, strained = (fieldinv.invert(record, each).parameters for each in (plan, cut))
    assert strained["subgrade.modulus"].bound == "high"
    for name in ("asphalt.modulus", "base.modulus"):
        assert strained[name].high / strained[name].low > free[name].high / free[name].low


def test_a_station_s_several_loads_share_one_law():
    station = structures.station(np.random.default_rng(23), "unsurfaced")
    drops = [(record, fieldinv.invert(record, station.plan)) for record in station.records]
    joint = fit_station(drops, station.plan)
    for name in ("base", "subgrade"):
        exponent, truth = joint.parameters[f"{name}.load_exponent"], station.truth
        assert exponent.value == pytest.approx(truth[f"{name}.load_exponent"], abs=0.1)
        for result in (joint, *(result for _, result in drops)):  # each under the reference load
            assert result.parameters[f"{name}.modulus"].value == pytest.approx(
                truth[f"{name}.modulus"], rel=0.15
            )


def test_only_gravel_and_soil_are_stress_dependent():
    plan = load_case("semi-rigid-1", ROADS)[1]
    assert [each.is_stress_dependent for each in plan.layers] == [False, False, True]
    with pytest.raises(PlanError, match="not for stabilised"):
        with_layer(plan, 1, stress_dependent=True)
