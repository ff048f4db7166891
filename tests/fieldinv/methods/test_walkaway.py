import json

import numpy as np
import pytest

from fieldinv._base.errors import AnalysisError
from fieldinv.analysis.pipeline import invert
from fieldinv.io.readers import read
from fieldinv.methods.sublayers import Sublayers
from fieldinv.methods.walkaway.depths import time_averaged_vs
from fieldinv.methods.walkaway.line import Line, SpectrumMatch
from fieldinv.methods.walkaway.phases import PhaseMatch
from fieldinv.model.layers import Layer, as_table
from fieldinv.model.plan import Plan, load_plan
from fieldinv.model.structure import Structure
from fieldinv.signals.gather import Gather
from fieldinv.signals.shots import shots
from tests.hammer_records import between, layer, plan_of, random_ground, walkaway
from tests.known_cases import FOLDER, load_case
from tests.roads import doubts

PLAN = plan_of("walkaway", "three layers")


@pytest.fixture(scope="module")
def unseen():
    """A noisy line of uneven offsets, shot from the far end."""
    rng = np.random.default_rng(7)
    table, truth = random_ground(PLAN, rng)
    return walkaway(table, rng, np.sort(rng.uniform(0.1, 4, 24))[::-1], count=200, noise=0.01), truth


def values(result, truth):
    return {name: result.parameters[name].value for name in truth}


@pytest.mark.parametrize(
    ("case", "search", "within"),
    [("three", "auto", 0.01), ("three", "anneal", 0.034), ("four", "auto", 0.03)],
)
def test_ryden_and_parks_pavements(reference, case, search, within):
    folder = reference / "cases" / f"walkaway-{case}-layer"
    plan, truth = load_plan(folder / "plan.toml"), json.loads((folder / "truth.json").read_text("utf-8"))
    result = invert(read(folder / "record.csv", plan)[0], plan, search=search)
    assert values(result, truth) == pytest.approx(truth, rel=within)
    assert all(
        result.parameters[name].low < value < result.parameters[name].high for name, value in truth.items()
    )


def test_oysand_has_the_authors_average_velocity(reference):
    folder = reference / "data" / "oysand"
    plan = load_plan(folder / "plan.toml").revised(seismic={"depth": "10 m"})
    result = invert(read(folder / "Oysand_dx_2m_x1_10m_forward.dat", plan)[0], plan)
    assert result.quantities["vs_average"].value == pytest.approx(163, rel=0.04)


def test_the_buried_soft_layer_of_a_finite_element_wavefield(reference):
    thicknesses = [{"thickness": between(*ends, "m")} for ends in ((1, 4), (2, 8), (4, 14))] + [{}]
    layers = [
        layer(str(index), poisson, 1800, vs=between(80, 450, "m/s"), damping=0.005, **thickness)
        for index, (poisson, thickness) in enumerate(
            zip((0.333, 0.493, 0.492, 0.465), thicknesses, strict=True)
        )
    ]
    plan = Plan.from_dict({"test": "walkaway", "layer": layers})
    result = invert(read(reference / "data" / "su" / "model_2.su", plan)[0], plan)
    truth = {"0.vs": 180, "1.vs": 120, "2.vs": 180, "3.vs": 360, "0.thickness": 2, "1.thickness": 4}
    assert values(result, truth) == pytest.approx(truth, rel=0.03)


def test_an_unseen_line_is_found_drawn_and_judged(unseen):
    record, truth = unseen
    rule = {"quantity": "vs_average", "min": "50 m/s"}
    result = invert(record, PLAN.revised(accept=[rule], seismic={"depth": "1.5 m"}))
    assert values(result, truth) == pytest.approx(truth, rel=0.02)
    assert (result.verdict, result.details["depth"]) == ("go", 1.5)
    panels = {panel.name: panel for panel in result.panels}
    assert [curve.label for curve in panels["spectrum"].curves] == ["A0", "S0"]
    measured, predicted, difference = (
        panels[name].heat_map.values for name in ("spectrum", "predicted", "difference")
    )
    assert difference == pytest.approx(measured - predicted, abs=1e-6)


def test_a_velocity_window_and_a_free_poissons_ratio(unseen):
    record, truth = unseen
    layers = PLAN.as_dict()["layer"]
    layers[1]["poisson"] = [0.2, 0.45]
    result = invert(record, PLAN.revised(layer=layers, window={"velocity": between(100, 1500, "m/s")}))
    truth = truth | {"base.poisson": 0.35}
    assert result.details["velocity"] == [100, 1500]
    assert values(result, truth) == pytest.approx(truth, rel=0.05)


def test_the_wrong_layers_give_no_go(unseen):
    wrong = PLAN.revised(
        layer=PLAN.as_dict()["layer"][2:], accept=[{"quantity": "subgrade.vs", "min": "10 m/s"}]
    )
    result = invert(unseen[0], wrong)
    assert (result.verdict, result.reason[:8]) == ("unsure", "poor fit")


def test_a_rule_on_the_average_needs_its_depth(unseen):
    with pytest.raises(AnalysisError, match="needs depth"):
        invert(unseen[0], PLAN.revised(accept=[{"quantity": "vs_average", "min": "50 m/s"}]))


def test_both_matches_have_the_derivatives_that_differences_give(unseen):
    record, truth = unseen
    point = 1.02 * np.array([*truth.values()])
    line = Line(
        Gather(shots(record.data)[0], PLAN.window),
        Sublayers(Structure(PLAN)),
        0.005,
        np.linspace(80, 900, 8),
        2,
        1,
    )
    for problem in (SpectrumMatch(line).problem(), PhaseMatch(line, point).problem()):
        for step, slope in zip(np.diag(1e-5 * point), problem.linearise(point)[1], strict=True):
            change = (problem.forward(point + step) - problem.forward(point - step)) / (2 * step.sum())
            assert np.linalg.norm(change - slope) < 1e-3 * np.linalg.norm(slope)


def test_the_average_is_depth_over_travel_time():
    table = as_table([Layer(2.5 * 2000 * vs**2, h, 0.25) for vs, h in ((100, 2), (400, np.inf))])
    assert [time_averaged_vs(table, depth) for depth in (1, 10)] == pytest.approx([100, 10 / (0.02 + 0.02)])


def test_a_range_that_holds_a_layer_up_gives_no_go_on_the_average(unseen):
    record, truth = unseen
    layers = PLAN.as_dict()["layer"]
    layers[2]["vs"] = between(round(1.01 * truth["subgrade.vs"], 1), 500, "m/s")
    rule = {"quantity": "vs_average", "min": "50 m/s"}
    result = invert(record, PLAN.revised(layer=layers, accept=[rule], seismic={"depth": "1.5 m"}))
    assert (result.verdict, result.quantities["vs_average"].bound) == ("unsure", "low")


@pytest.mark.parametrize("pair", ["pair-0", "pair-1"])
def test_presets_leave_the_truth_inside_useful_intervals(reference, pair):
    record, plan, truth = load_case("walkaway", reference / "cases" / pair)
    found = invert(record, plan).parameters
    for name, value in truth.items():
        assert 0.8 * value < found[name].low < value < found[name].high < 1.2 * value, name


@pytest.mark.parametrize(("case", "below"), [("water-table-0", "water table"), ("graded-0", "it stiffens")])
def test_presets_find_the_ground_under_warm_asphalt(case, below):
    record, plan, truth = load_case(case, FOLDER / "as-built-walkaways")
    result = invert(record, plan)
    assert result.misfit < 0.1
    assert not doubts(result)
    assert values(result, truth) == pytest.approx(truth, rel=0.15)
    assert sum(result.parameters[n].low < x < result.parameters[n].high for n, x in truth.items()) >= 4
    assert result.details["below"].startswith(below)
    assert "ground" in [panel.name for panel in result.panels]
