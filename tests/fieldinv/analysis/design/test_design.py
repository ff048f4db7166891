from math import inf
from pathlib import Path

import numpy as np
import pytest

from fieldinv import Store, load_plan, read, reanalyse
from fieldinv._base.errors import PlanError
from fieldinv.analysis import pipeline
from fieldinv.analysis.design.laws import law_of
from fieldinv.analysis.design.mechanistic import Pavement, State
from fieldinv.analysis.prediction import predict
from fieldinv.model.layers import Layer, as_table
from fieldinv.model.plan import Plan
from fieldinv.model.record import Site
from tests.roads import LAYERS, drop, road, stored, with_a_poor_fit

RUTTING = {"coefficient": 1e-9, "strain_power": 4.5}
INSTITUTE = {"method": "asphalt-institute", "traffic": 3e7}


def designed(record=None, accept=(), **design):
    return pipeline.invert(record or drop(), {"layer": LAYERS, "design": design, "accept": list(accept)})


def life(record=None, **design):
    return designed(record, **design).quantities["remaining_life"].value


def test_traffic_grows_from_its_first_year():
    design = Plan(design={"traffic": "1 million", "growth": "5 %", "years": 15}).design
    assert design.total_traffic == pytest.approx(21.58e6, rel=1e-3)
    assert Plan(design={"traffic": 1e5, "years": 20}).design.total_traffic == 2e6


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"design": {"traffic": 5}}, "5 million"),
        ({"accept": [{"quantity": "remaining_life", "min": 5}]}, "5 million"),
        ({"design": {"traffic": 1e6, "growth": 0.03}}, "growth needs years"),
        ({"design": {"daily_traffic": 5000, "trucks": "10 %"}}, "all of daily_traffic"),
        ({"design": {"daily_traffic": 5000, "trucks": 10, "truck_factor": 1}}, "at most 100 %"),
        ({"design": {"method": "custom"}}, "constants"),
        ({"design": {"season": [{"share": 0.5}, {"share": 0.3}]}}, "sum of 1"),
        ({"project": {"clinet": "x"}}, "did you mean 'client'"),
    ],
)
def test_mistakes_are_named(tables, message):
    with pytest.raises(PlanError, match=message):
        Plan(**tables)


@pytest.mark.parametrize(
    "design", [{"traffic": 3e8}, INSTITUTE | {"traffic": 1e8}, INSTITUTE | {"moduli": "static"}]
)
def test_an_answer_has_an_interval_names_its_law_and_stands_in_a_rule(design):
    result = designed(**design)
    left, overlay = result.quantities["remaining_life"], result.quantities["overlay"]
    assert 0 < left.low < left.value < left.high < design["traffic"]
    assert 0 < overlay.low < overlay.value < overlay.high
    assert result.details["design"]["law"] in result.notes[-1]
    for limit, verdict in (
        (1.3 * overlay.high, "go"),
        (overlay.value, "unsure"),
        (0.5 * overlay.low, "no-go"),
    ):
        assert designed(accept=[{"quantity": "overlay", "max": f"{limit} m"}], **design).verdict == verdict
    assert designed(**design | {"traffic": 0.99 * left.value}).quantities["overlay"].value == 0


@pytest.mark.parametrize("design", [{}, INSTITUTE | {"method": "custom", "rutting": RUTTING}])
def test_seasons_add_their_damage(design):
    dry, wet = life(**design), life(**design, season=[{"subgrade_factor": 0.5}])
    both = life(**design, season=[{"share": 0.75}, {"share": 0.25, "subgrade_factor": 0.5}])
    assert wet < 0.9 * dry
    assert both == pytest.approx(1 / (0.75 / dry + 0.25 / wet), rel=1e-3)


def test_the_asphalt_is_taken_to_the_design_temperature_or_the_answer_is_withheld():
    cold = drop(site=Site(asphalt_temperature=5.0))
    assert life(cold, **INSTITUTE, temperature="5 C") == pytest.approx(life(**INSTITUTE))
    assert life(cold, **INSTITUTE) < 0.7 * life(**INSTITUTE)
    result = designed(accept=[{"quantity": "remaining_life", "min": 1e4}], **INSTITUTE, temperature="25 C")
    assert result.verdict == "unsure"
    assert "asphalt_temperature" in result.reason


def test_a_users_own_constants_and_past_damage():
    fatigue = {"coefficient": 0.0796 * 2, "strain_power": 3.291, "modulus_power": 0.854, "unit": "psi"}
    own = {"method": "custom", "fatigue": fatigue, "wheel_pressure": "483 kPa", "wheel_spacing": "345 mm"}
    assert life(**INSTITUTE | own, past_damage=0.25) == pytest.approx(1.5 * life(**INSTITUTE))


def test_concrete_and_a_plan_without_a_design_are_never_go():
    rule = [{"quantity": "remaining_life", "min": 1e3}]
    slab = [LAYERS[0] | {"material": "concrete", "modulus": ["1 GPa", "50 GPa"]}, *LAYERS[1:]]
    for tables, why in (({"layer": slab, "design": {}}, "concrete slab"), ({}, "no [design]")):
        result = pipeline.invert(drop(), tables | {"accept": rule})
        assert result.verdict == "unsure"
        assert why in result.reason


def test_a_new_traffic_law_or_rule_refits_nothing_and_gives_what_a_fit_would(tmp_path, monkeypatch):
    first, records = Plan(layer=LAYERS), road([1, 2], drops=1)
    db = stored(tmp_path / "s.db", records, first)
    rule = [{"quantity": "overlay", "max": "150 mm"}]
    plans = [first.revised(design={"traffic": 3e6}), first.revised(design=INSTITUTE, accept=rule), first]
    fresh = [pipeline.invert(records[1], plan).as_json() for plan in plans]
    monkeypatch.setattr(pipeline, "invert", None)
    for plan, expected in zip(plans, fresh, strict=True):
        assert reanalyse(db, plan, jobs=1).redesigned == 2
        with Store(db, "read") as store:
            assert store.result(2).as_json() | {"id": None, "seconds": 0} == expected | {"seconds": 0}
    assert reanalyse(db, first.revised(project={"job": 17}), jobs=1).already_done == 2
    with Store(db, "read") as store:
        assert store.project(1) == {"job": "17"}


@pytest.mark.parametrize(
    "rules",
    [
        [
            {"quantity": "subgrade.modulus", "min": "120 MPa"},
            {"quantity": "base.static_modulus", "min": "50 MPa"},
        ],
        [{"quantity": "d0-d450", "max": "150 um"}],
        [{"quantity": "subgrade_strain", "max": "350 microstrain"}],
        [{"quantity": "d750", "max": "1 mm"}],
        [],
    ],
)
def test_a_new_rule_on_anything_refits_no_drop_and_no_station(tmp_path, monkeypatch, rules):
    first, records = Plan(layer=LAYERS, accept=[{"quantity": "d1", "max": "1 mm"}]), road([1, 2])
    plan = first.revised(accept=rules)
    changed, fresh = stored(tmp_path / "a.db", records, first), stored(tmp_path / "b.db", records, plan)
    monkeypatch.setattr(pipeline.Examined, "judged", None)
    assert reanalyse(changed, plan, jobs=1).redesigned == 4
    with Store(changed, "read") as store, Store(fresh, "read") as other:
        for station in (1, 2):
            found, expected = store.station_result(station), other.station_result(station)
            assert (found.verdict, set(found.findings)) == (expected.verdict, set(expected.findings))
            assert found.probability == pytest.approx(expected.probability, abs=0.03)
            assert store.station(station).verdict == expected.verdict


def test_a_result_without_static_moduli_is_fitted_again_when_a_law_needs_them(tmp_path):
    inputs = Path(__file__).parents[3] / "inputs" / "design"
    first = load_plan(inputs / "cold.toml").revised(layer={"subgrade": {"below": "same"}})
    db = stored(tmp_path / "s.db", read(inputs / "cold.csv", first), first)
    done = reanalyse(db, first.revised(design=INSTITUTE | {"moduli": "static"}), jobs=1)
    assert (done.analysed, done.redesigned) == (1, 0)
    with Store(db, "read") as store:
        assert "overlay" in store.result(1).quantities


def test_irc_115s_example_from_its_basin_to_its_life_and_overlay():
    known = [("asphalt", 1112, 170, 0.5), ("granular", 173, 575, 0.4), ("subgrade", 44.3, None, 0.4)]
    layers = [
        {"name": name, "material": name, "thickness": depth and f"{depth} mm", "poisson": poisson}
        for name, _, depth, poisson in known
    ]
    geometry = {"plate_radius": "150 mm", "offsets": [f"{300 * n} mm" for n in range(7)]}
    plan = Plan(layer=layers, geometry=geometry, design={"method": "irc-115", "traffic": 104.4e6})
    record = predict(plan, 4e4, values={f"{name}.modulus": 1e6 * modulus for name, modulus, *_ in known})
    for method in ("static", "peaks"):
        found = pipeline.invert(record, plan, method=method).quantities
        assert found["remaining_life"].value == pytest.approx(11.07e6, rel=0.02)
        assert found["overlay"].value == pytest.approx(0.095, rel=0.01)


def from_its_layers(result, design):
    """The life that a checker would work from what is printed beside it."""
    law, printed = law_of(Plan(design=design).design), result.details["design"]
    states = [
        State(
            season["share"],
            as_table(
                [
                    Layer(each["modulus"], each["thickness"] or inf, each["poisson"])
                    for each in season["layers"]
                ]
            )[None],
            law.overlay_modulus,
        )
        for season in printed.get("seasons", [{"share": 1, "layers": printed["layers"]}])
    ]
    factors = np.array([[*printed.get("strain_factors", {"asphalt": 1, "subgrade": 1}).values()]])
    return Pavement(law, states, 1, strain_factors=factors).life()[0]


@pytest.mark.parametrize(
    ("design", "key"),
    [
        (INSTITUTE, "modulus"),
        (INSTITUTE | {"moduli": "static"}, "static_modulus"),
        ({"method": "irc-115"}, "static_modulus"),
        ({"method": "austroads", "season": [{"temperature": "30 C"}, {"subgrade_factor": 0.5}]}, "modulus"),
    ],
)
def test_a_life_follows_from_the_layers_kept_beside_it(design, key):
    record = drop(site=Site(asphalt_temperature=12.0))
    result = pipeline.invert(record, {"layer": LAYERS, "design": design}, method="peaks")
    printed = result.details["design"]
    assert printed["layers"][1]["modulus"] == result.estimate(f"base.{key}").value
    assert printed["misfit"] == (result.misfit if key == "modulus" else result.details["static"]["misfit"])
    assert from_its_layers(result, design) == pytest.approx(
        result.quantities["remaining_life"].value, rel=1e-3
    )


@pytest.mark.parametrize("method", ["static", "peaks"])
def test_a_poor_conventional_fit_gives_no_life(method):
    layers = [*LAYERS[:2], LAYERS[2] | {"below": "same"}]
    plan = {"layer": layers, "design": {"method": "irc-115"}}
    result = pipeline.invert(with_a_poor_fit(drop()), plan, method=method)
    assert "remaining_life" not in result.quantities
    assert any("conventional moduli, which do not fit" in note for note in result.notes)
    doubt = "poor-fit" if method == "static" else "poor-static-fit"
    assert any(each.kind == doubt and "base.static_modulus" in each.quantities for each in result.findings)


@pytest.mark.parametrize("design", [{}, INSTITUTE])
def test_an_unknown_temperature_widens_the_interval_to_hold_a_cool_or_a_warm_test(design):
    unknown = designed(**design).quantities["remaining_life"]
    cool, usual, warm = (life(drop(site=Site(asphalt_temperature=each)), **design) for each in (10, 20, 30))
    assert unknown.value == pytest.approx(usual)
    assert unknown.low < cool < 0.9 * usual < 1.2 * usual < warm < unknown.high


def test_daily_counts_give_the_traffic_and_a_life_in_years():
    counts = {"daily_traffic": 20000, "trucks": "10 %", "truck_factor": 1.5, "lane_share": "50 %"}
    yearly = 365 * 20000 * 0.1 * 1.5 * 0.5
    assert Plan(design=counts | {"years": 20}).design.total_traffic == pytest.approx(20 * yearly)
    steady, growing = designed(**counts), designed(**counts, growth="4 %", years=20)
    axles = steady.quantities["remaining_life"].value
    assert steady.quantities["remaining_years"].value == pytest.approx(axles / yearly)
    years = growing.quantities["remaining_years"].value
    assert yearly * (1.04**years - 1) / 0.04 == pytest.approx(axles)
    assert (
        designed(**counts, growth="-20 %", years=20, reliability=0.5).quantities["remaining_years"].value
        == 100
    )
    assert designed(accept=[{"quantity": "remaining_years", "min": "1 years"}], **counts).verdict == "go"


def test_aashtos_treatments_each_make_up_the_same_structural_number():
    found = designed(traffic=1e7, mill="50 mm").quantities
    lacking = 0.44 * found["overlay"].value
    assert 0.44 * found["inlay"].value - 0.35 * 0.05 == pytest.approx(lacking)
    assert 0.14 * found["granular_overlay"].value == pytest.approx(lacking)
    assert designed(traffic=1e4, mill="50 mm").quantities["inlay"].value == 0
    assert "mill under [design]" in designed(accept=[{"quantity": "inlay", "max": "1 m"}], traffic=3e8).reason
