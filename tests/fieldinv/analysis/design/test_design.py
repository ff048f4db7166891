import pytest

from fieldinv import Store, reanalyse
from fieldinv._base.errors import PlanError
from fieldinv.analysis import pipeline
from fieldinv.analysis.prediction import predict
from fieldinv.model.plan import Plan
from fieldinv.model.record import Site
from tests.roads import LAYERS, drop, road, stored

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
        ({"design": {"method": "custom"}}, "constants"),
        ({"design": {"season": [{"share": 0.5}, {"share": 0.3}]}}, "sum of 1"),
        ({"project": {"clinet": "x"}}, "did you mean 'client'"),
    ],
)
def test_mistakes_are_named(tables, message):
    with pytest.raises(PlanError, match=message):
        Plan(**tables)


@pytest.mark.parametrize("design", [{"traffic": 3e8}, INSTITUTE, INSTITUTE | {"moduli": "dynamic"}])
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


def test_a_result_without_static_moduli_is_fitted_again_when_a_law_needs_them(tmp_path):
    first = Plan(method="peaks", layer=[*LAYERS[:2], LAYERS[2] | {"below": "same"}])
    db = stored(tmp_path / "s.db", [drop()], first)
    done = reanalyse(db, first.revised(design=INSTITUTE), jobs=1)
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
