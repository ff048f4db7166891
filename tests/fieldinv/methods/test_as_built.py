"""Drops on linear roads that differ from their three-line plans, from an independent solver."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import fieldinv
from fieldinv.model import subgrade
from fieldinv.model.layers import Layer, Property, as_table
from fieldinv.signals.drop import condition
from tests import real_histories
from tests.known_cases import FOLDER, as_linear, load_case, with_layer
from tests.roads import doubts

ROADS = FOLDER / "as-built"
NAMES = sorted(each.name for each in ROADS.iterdir())
MODULI = ("asphalt.modulus", "base.modulus", "subgrade.modulus")


def linear_case(name):
    record, plan, truth = load_case(name, ROADS)
    return record, as_linear(plan), truth


@cache
def fitted(name):
    record, plan, truth = linear_case(name)
    return fieldinv.invert(record, plan), truth


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


def with_samples(record, change):
    samples = np.array(record.data.samples, dtype=float)
    change(samples)
    return replace(record, data=replace(record.data, samples=samples))


@pytest.mark.parametrize("name", NAMES)
def test_a_plan_that_states_linear_layers_finds_them(name):
    result, truth = fitted(name)
    assert not doubts(result)
    assert not any("the plan's" in note for note in result.notes)
    assert (result.details["set_aside"], result.details["shortened"]) == ([], {})
    for key, error in zip(MODULI, (0.12, 0.15, 0.04), strict=True):
        assert result.parameters[key].value == pytest.approx(truth[key], rel=error)
        assert holds(result.parameters[key], truth[key])


def test_presets_that_expect_stress_dependence_still_find_linear_roads():
    found = [(fieldinv.invert(*case[:2]), case[2]) for case in (load_case(name, ROADS) for name in NAMES)]
    assert not any(doubts(result) for result, _ in found)
    for key, most in zip(MODULI, (0.08, 0.10, 0.04), strict=True):
        assert (
            np.median([abs(result.parameters[key].value / truth[key] - 1) for result, truth in found]) <= most
        )
    assert (
        np.mean([holds(result.parameters[key], truth[key]) for result, truth in found for key in MODULI])
        >= 0.8
    )
    assert [result.state.ground.split()[0] for result, _ in found[-2:]] == ["stiff", "water"]


@pytest.mark.parametrize(("key", "widest"), list(zip(MODULI, (0.24, 0.30, 0.09), strict=True)))
def test_its_intervals_are_narrow_enough_to_decide(key, widest):
    found = [(result.parameters[key], truth[key]) for result, truth in map(fitted, NAMES)]
    assert np.median([(each.high - each.low) / 2 / truth for each, truth in found]) <= widest


@pytest.mark.parametrize(
    ("name", "words", "quantity"),
    [
        ("stiff-layer-2", "stiff layer at about 3.2 m", "stiff_layer_depth"),
        ("water-table-0", "water table at about", "water_table_depth"),
        ("soft-below-2", "softer soil from about", "soft_layer_depth"),
        ("graded-1", "it stiffens with depth", None),
        ("plain-0", "no clear change with depth", None),
    ],
)
def test_the_ground_is_told_in_words(name, words, quantity):
    # A ground is named at 90 %, and the draws of one run may fall either side of that.
    record, plan, truth = linear_case(name)
    told = [each for seed in range(3) if words in (each := fieldinv.invert(record, plan, seed=seed)).notes[0]]
    result = told[0]
    assert len(told) >= (1 if name == "soft-below-2" else 3)
    assert "ground" in [panel.name for panel in result.panels]
    assert [key for key in result.quantities if key.endswith("_depth")] == ([quantity] if quantity else [])
    if quantity:
        depth = sum(layer["thickness"] for layer in truth["built"][:3])
        assert result.quantities[quantity].value == pytest.approx(depth, rel=0.15)


def test_a_subgrade_s_modulus_is_the_harmonic_mean_of_its_top_metre():
    rows = subgrade.strata(as_table([Layer(80e6)])[0], np.array([0.5, 0.7, 3.0, 2.0, 0.5, 0.0]))
    within = np.diff(np.minimum(np.cumsum(rows[:, Property.THICKNESS]), 1), prepend=0)
    assert 1 / (within @ (1 / rows[:, Property.MODULUS])) == pytest.approx(80e6)


def test_another_maker_s_lag_and_low_cut_are_found_unasked():
    result, truth = fitted("filtered-0")
    assert result.quantities["delay"].value == pytest.approx(truth["device"]["delay"], abs=2e-4)
    assert result.quantities["low_cut"].value == pytest.approx(truth["device"]["low_cut"], abs=0.3)
    assert "low_cut" not in fitted("plain-0")[0].quantities


def test_sensors_of_known_response_have_no_low_cut_to_find():
    record, plan, _ = load_case("plain-0", ROADS)
    channels = tuple(replace(each, limit=1e9) for each in record.data.channels)
    own = fieldinv.invert(replace(record, data=replace(record.data, channels=channels)), plan)
    assert "low_cut" in fitted("plain-0")[0].state.best
    assert "low_cut" not in own.state.best


@pytest.mark.parametrize("is_linear", [True, False])
def test_asphalt_stated_a_third_too_thin_passes_no_limit_above_its_modulus(is_linear):
    told = 0
    for record, plan, truth in (linear_case(name) if is_linear else load_case(name, ROADS) for name in NAMES):
        thin = with_layer(plan, 0, thickness=f"{truth['built'][0]['thickness'] * 2 / 3} m")
        rule = {"quantity": "asphalt.modulus", "min": f"{1.25 * truth['asphalt.modulus']} Pa"}
        result = fieldinv.invert(record, thin.revised(accept=[rule]))
        assert result.verdict != "go"
        told += any(note.startswith("asphalt.thickness") and "take a core" in note for note in result.notes)
    # An unknown law can pass for some of the missing asphalt.
    assert told >= (len(NAMES) - 1 if is_linear else 1)


def test_a_stated_ground_keeps_its_meaning_and_is_told_when_it_is_wrong():
    record, plan, _ = load_case("stiff-layer-2", ROADS)
    rules = [{"quantity": "subgrade.modulus", "min": "10 MPa"}]
    result = fieldinv.invert(record, with_layer(plan, 2, below="same").revised(accept=rules))
    assert result.verdict == "unsure"
    assert "contradict the plan's ground" in result.reason
    assert "stiff layer at about 3.2 m" in result.reason

    record, plan, _ = load_case("plain-0", ROADS)
    result = fieldinv.invert(record, with_layer(plan, 2, below="same").revised(accept=rules))
    assert (result.verdict, "below" in result.details) == ("go", False)


def test_a_trace_that_swings_after_its_peak_counts_only_until_then():
    record, plan, truth = linear_case("plain-0")

    def swing(samples):
        start = samples[1].argmax() + round(0.009 * record.data.sample_rate)
        length = round(0.02 * record.data.sample_rate)
        samples[1, start : start + length] -= 0.7 * samples[1].max() * np.hanning(length)

    result = fieldinv.invert(with_samples(record, swing), plan)
    assert (result.details["set_aside"], list(result.details["shortened"])) == ([], ["1"])
    assert any("sensor 1 at" in note for note in result.notes)
    assert result.misfit < 0.03
    assert all(holds(result.parameters[key], truth[key]) for key in MODULI)


def test_a_trace_that_is_wrong_throughout_is_set_aside():
    record, plan, truth = linear_case("plain-0")

    def lag(samples):
        samples[3] = np.roll(samples[3], round(0.003 * record.data.sample_rate))

    result = fieldinv.invert(with_samples(record, lag), plan)
    assert result.details["set_aside"] == [3]
    assert any(note.startswith("sensor 3 (") and "is set aside" in note for note in result.notes)
    assert all(holds(result.parameters[key], truth[key]) for key in MODULI)


def test_the_interval_of_peaks_allows_for_the_ground():
    cases = [load_case(name, ROADS) for name in NAMES]
    found = [fieldinv.invert(record, plan, method="peaks") for record, plan, _ in cases]
    name = "subgrade.modulus"
    held = [holds(result.parameters[name], case[2][name]) for result, case in zip(found, cases, strict=True)]
    assert sum(held) >= len(NAMES) - 1


def test_a_basin_over_rock_hides_no_layer_s_truth():
    folder = FOLDER.parent / "inputs/tables"
    plan = fieldinv.load_plan(folder / "rock-below.toml")
    result = fieldinv.invert(fieldinv.read(folder / "rock-below.csv", plan), plan)
    for name, truth in {"asphalt": 3000e6, "base": 450e6, "subbase": 200e6, "subgrade": 70e6}.items():
        assert holds(result.parameters[f"{name}.modulus"], truth)
    assert any("subbase.modulus is not resolved" in note for note in result.notes)


def test_a_result_s_best_values_can_be_handed_to_predict():
    (result, _), plan = fitted("plain-0"), load_case("plain-0", ROADS)[1]
    best = {name: result.parameters[name].value for name in result.draws}
    basin = fieldinv.predict(plan, result.load, values=best).data
    assert basin.deflections[0] == pytest.approx(result.deflections[0], rel=0.15)


def test_irc_115_s_subgrades_are_its_static_moduli_and_pass(reference):
    stated = fieldinv.load_plan(reference / "data/basins/irc115.toml")
    rule = {"quantity": "subgrade.static_modulus", "min": "45 MPa"}
    plan = with_layer(stated, 0, poisson=0.5).revised(accept=[rule])
    for record in fieldinv.read(reference / "data/basins/irc115.csv", plan):
        result = fieldinv.invert(record, plan)
        published = record.columns["kgp_E3 [MPa]"] * 1e6
        assert result.quantities[rule["quantity"]].value == pytest.approx(published, rel=0.02)
        assert result.verdict == "go"


@pytest.mark.parametrize("source", [real_histories.jils, real_histories.chelles])
def test_real_histories_fit_with_every_used_peak_kept(reference, source):
    records, plan = source(reference)
    for record in records[1::9]:
        result = fieldinv.invert(record, plan)
        assert result.misfit <= 0.10
        assert len(result.details["set_aside"]) <= 2
        histories = condition(record, plan).histories
        for number, end in result.details["shortened"].items():
            assert end > histories.start + histories.crests[int(number) - 1] / histories.sample_rate
