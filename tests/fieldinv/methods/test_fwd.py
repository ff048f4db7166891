"""Backcalculation of drops, against the independent solver's cases and against real records."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import fieldinv
from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.model.record import Basin, Record
from tests.known_cases import load_case, with_layer

AT_LEAST_60 = [{"quantity": "subgrade.modulus", "min": "60 MPa"}]


def assert_recovered(result, truth, share):
    for name, value in truth.items():
        estimate = result.parameters[name]
        assert estimate.value == pytest.approx(value, rel=share), name
        assert estimate.low <= value <= estimate.high, name


def altered(record, change):
    """The record with its sensors' samples passed through a function."""
    samples = record.data.samples
    return replace(
        record, data=replace(record.data, samples=np.vstack([samples[0], change(samples[1:].copy())]))
    )


@pytest.mark.parametrize(
    ("name", "share"),
    [("deep", 0.005), ("rock", 0.005), ("hysteretic", 0.005), ("thickness", 0.08), ("viscoelastic", 0.08)],
)
def test_the_cases_are_recovered(name, share):
    record, plan, truth = load_case(f"fwd-{name}")
    result = fieldinv.invert(record, plan)
    assert (result.method, result.verdict) == ("dynamic", None)
    assert_recovered(result, truth, share)


@pytest.mark.parametrize("search", ["anneal", "conjugate-gradient"])
def test_the_other_searches_find_the_same_answer(search):
    record, plan, truth = load_case("fwd-deep")
    assert_recovered(fieldinv.invert(record, plan, search=search), truth, 0.02)


@pytest.mark.parametrize("name", ["fwd-deep", "fwd-rock"])
def test_peaks_are_right_and_static_is_the_convention_alone(name):
    record, plan, truth = load_case(name)
    assert_recovered(fieldinv.invert(record, plan, method="peaks"), truth, 0.01)
    static = fieldinv.invert(record, plan, method="static")
    for key in (key for key in truth if key.endswith(".modulus")):
        assert static.parameters[key].value == pytest.approx(truth[key], rel=0.18)
        assert static.quantities[key.replace("modulus", "static_modulus")] == static.parameters[key]
    assert any("conventional moduli of a static fit" in note for note in static.notes)


def test_a_static_basin_gives_back_its_moduli():
    microns = np.array([285.66, 232.51, 200.29, 160.25, 129.46, 88.87, 65.60, 51.52])
    record = Record(Basin(tuple(microns * 1e-6), pressure=0.7e6))
    plan = with_layer(with_layer(load_case("fwd-deep")[1], 0, thickness="161 mm"), 1, thickness="260 mm")
    result = fieldinv.invert(record, plan, method="static")
    assert_recovered(
        result, {"asphalt.modulus": 4885e6, "base.modulus": 314e6, "subgrade.modulus": 179e6}, 0.005
    )
    by_default = fieldinv.invert(record, plan)
    assert by_default.method == "peaks"
    assert by_default.quantities["base.static_modulus"].value == pytest.approx(314e6, rel=0.005)
    assert any("haversine" in note for note in by_default.notes)
    with pytest.raises(AnalysisError, match="allows peaks or static"):
        fieldinv.invert(record, plan, method="dynamic")


def test_velocity_histories_are_fitted_as_they_are():
    record, plan, truth = load_case("fwd-rock")
    velocities = altered(record, lambda rows: np.gradient(rows, axis=1) * 5000)
    channels = tuple(c if c.is_load else replace(c, measures="velocity") for c in record.data.channels)
    assert_recovered(
        fieldinv.invert(replace(velocities, data=replace(velocities.data, channels=channels)), plan),
        truth,
        0.02,
    )


@pytest.mark.parametrize(
    "window",
    [{"time": ["8 ms", "40 ms"]}, {"taper": "hamming"}, {"taper": "none"}, {"band": ["15 Hz", "60 Hz"]}],
)
def test_a_window_does_not_bias_the_answer(window):
    record, plan, truth = load_case("fwd-rock")
    assert_recovered(fieldinv.invert(record, plan.revised(window=window)), truth, 0.01)


@pytest.mark.parametrize(
    "window", [{"time": ["1 s", "2 s"]}, {"band": ["30 Hz", "32 Hz"]}, {"band": ["9 kHz", "10 kHz"]}]
)
def test_a_window_with_nothing_in_it_is_named(window):
    record, plan, _ = load_case("fwd-deep")
    with pytest.raises(PlanError, match=f"window.{next(iter(window))}"):
        fieldinv.invert(record, plan.revised(window=window))


def test_drift_and_a_delay_do_not_mislead():
    record, plan, truth = load_case("fwd-deep")
    drift = np.outer([10, -8, 0, 5, 25, 0, -15, 12], np.linspace(0, 1, 300))
    result = fieldinv.invert(
        altered(record, lambda rows: np.pad(rows, [(0, 0), (3, 0)])[:, :300] + drift), plan
    )
    assert_recovered(result, truth, 0.03)
    assert result.quantities["delay"].value == pytest.approx(6e-4, rel=0.1)


def test_a_geophone_response_left_in_the_record_is_found():
    record, plan, truth = load_case("fwd-deep")
    corner = 2 * np.pi * 4.5
    geophone = signal.bilinear([1, 0, 0], [1, 1.4 * corner, corner**2], 5000)
    record = altered(record, lambda rows: signal.lfilter(*geophone, rows))
    for errors in ({}, {"low_cut": ["0 Hz", "8 Hz"]}):
        result = fieldinv.invert(record, plan.revised(errors=errors))
        assert_recovered(result, truth, 0.02)
        assert result.quantities["low_cut"].value == pytest.approx(4.5, rel=0.02)


def test_a_failed_sensor_means_retest_until_it_is_left_out():
    record, plan, truth = load_case("fwd-deep")
    record = altered(record, lambda rows: rows * (np.arange(8) != 3)[:, None])
    failed = fieldinv.invert(record, plan)
    assert (failed.verdict, failed.method, failed.misfit, failed.parameters) == ("retest", None, None, {})
    assert_recovered(fieldinv.invert(record, plan.revised(geometry={"exclude": [4]})), truth, 0.005)


def test_a_model_that_does_not_fit_gives_no_verdict_either_way():
    record, plan, _ = load_case("fwd-rock")
    result = fieldinv.invert(record, with_layer(plan, 2, thickness=None).revised(accept=AT_LEAST_60))
    assert (result.verdict, result.probability) == ("unsure", None)
    assert "poor fit" in result.reason


@pytest.mark.parametrize("seed", range(6))
def test_a_range_that_excludes_the_truth_cannot_make_a_go(seed):
    record, plan, truth = load_case("fwd-deep")
    limit, least = (f"{truth['base.modulus'] * factor} Pa" for factor in (1.05, 1.1))
    plan = with_layer(plan, 1, modulus=[least, "2 GPa"]).revised(
        accept=[{"quantity": "base.modulus", "min": limit}]
    )
    result = fieldinv.invert(record, plan, seed=seed)
    assert (result.verdict, result.parameters["base.modulus"].bound) == ("unsure", "low")
    assert any("base.modulus is on the lower bound" in note for note in result.notes)


def test_a_layer_too_thin_to_feel_is_said_to_be_unresolved():
    record, plan, _ = load_case("fwd-deep")
    layers = plan.as_dict()["layer"]
    layers.insert(2, {"name": "blinding", "thickness": "5 mm", "modulus": ["50 MPa", "500 MPa"]})
    result = fieldinv.invert(record, plan.revised(layer=layers))
    assert not result.parameters["blinding.modulus"].resolved
    assert result.parameters["subgrade.modulus"].resolved
    assert any("blinding.modulus is not resolved" in note for note in result.notes)


@pytest.mark.parametrize("stiffness", ["vs", "vp", "shear_modulus"])
def test_a_stiffness_may_be_sought_in_any_of_its_forms(stiffness):
    record, plan, truth = load_case("fwd-deep")
    span = ["5 MPa", "200 MPa"] if stiffness == "shear_modulus" else ["60 m/s", "700 m/s"]
    assert_recovered(
        fieldinv.invert(record, with_layer(plan, 2, modulus=None, **{stiffness: span})), truth, 0.005
    )


def test_a_master_curves_parameters_can_be_unknown():
    record, plan, truth = load_case("fwd-viscoelastic")
    curve = {"delta": [0.5, 2.5], "alpha": 3.0, "beta": [-2.0, 2.0], "gamma": -0.5}
    result = fieldinv.invert(record, with_layer(plan, 0, modulus=None, exponent=None, master_curve=curve))
    delta, beta = (result.parameters[f"asphalt.{key}"].value for key in ("delta", "beta"))
    modulus = 1e6 * 10 ** (delta + 3 / (1 + np.exp(beta - 0.5 * np.log10(30))))
    assert result.parameters["asphalt.modulus"].value == pytest.approx(modulus)
    assert modulus == pytest.approx(truth["asphalt.modulus"], rel=0.08)


def test_the_seed_alone_decides_the_answer():
    record, plan, _ = load_case("fwd-thickness")
    first, again, other = (fieldinv.invert(record, plan, seed=seed).parameters for seed in (7, 7, 8))
    assert first == again != other


def test_the_real_drop_fits_but_holds_its_base_loosely(reference):
    plan = fieldinv.load_plan(reference / "data/viscowave/plan.toml")
    result = fieldinv.invert(fieldinv.read(reference / "data/viscowave/Sample_1.csv", plan)[0], plan)
    base = result.parameters["base.modulus"]
    assert (result.verdict, base.resolved) == ("go", False)
    assert result.misfit <= 0.05
    assert base.low < 50e6 < 103e6 < base.high  # its author's model has 15 ksi


def test_the_real_basins_invert(reference):
    folder = reference / "data/basins"
    results = {}
    for name in ("alva_dtu_basin", "ctmetwg_set1", "four_layer_a"):
        plan = fieldinv.load_plan(folder / f"{name}.toml")
        results[name] = [
            fieldinv.invert(record, plan) for record in fieldinv.read(folder / f"{name}.csv", plan)[::150]
        ]
        assert np.median([result.misfit for result in results[name]]) < 0.03
    (alva,) = results["alva_dtu_basin"]
    moduli = [alva.quantities[f"{n}.static_modulus"].value for n in ("asphalt", "base", "subgrade")]
    assert moduli == pytest.approx([4870e6, 314e6, 162e6], rel=0.05)
    assert results["four_layer_a"][0].parameters["asphalt.thickness"].value == pytest.approx(0.0821, rel=0.05)


def test_rules_on_the_basin_need_no_layers():
    record, plan, _ = load_case("fwd-deep")
    result = fieldinv.invert(record, plan.revised(layer=None, accept=[{"quantity": "d0", "max": "0.1 mm"}]))
    assert (result.verdict, result.method, result.parameters) == ("no-go", None, {})
