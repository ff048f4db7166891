"""Sections and cores: the plan at a place."""

import pickle
from math import exp

import numpy as np
import pytest

from fieldinv import Plan, Site, invert, load_plan, predict
from fieldinv._base.errors import AnalysisError, PlanError
from tests.roads import LAYERS, drop

RULE = {"quantity": "subgrade.modulus", "min": "60 MPa"}
OVERLAID = {"name": "overlaid", "from": "140 m", "to": "300 m", "asphalt": {"thickness": "220 mm"}}


def planned(*sections, cores=(), **tables):
    typed = [{"chainage": f"{at} m", "asphalt": f"{mm} mm", "lane": "".join(lane)} for at, mm, *lane in cores]
    along = {"section": sections or None, "thicknesses": {"core": typed} if typed else None}
    return Plan.from_dict({"layer": LAYERS, "accept": [RULE]} | along | tables)


def asphalt(plan, chainage, lane=""):
    """Its thickness and its tolerance, mm."""
    layer = plan.at(chainage, lane).layers[0]
    return round(1000 * layer.thickness, 1), round(1000 * (layer.thickness_tolerance or 0), 1)


def test_a_section_holds_both_its_ends_but_gives_way_to_the_next():
    plan = planned(OVERLAID, {"from": "300 m", "to": "1+000", "Asphalt.Thickness": "90 mm"})
    found = [asphalt(plan, at)[0] for at in (139.9, 140, "459.3176 ft", 299.9, 300, 1000, 1000.1)]
    assert found == [161, 220, 220, 220, 90, 90, 161]


def test_the_plan_at_a_place_is_whole_and_keeps_its_sections_name():
    plan = planned(OVERLAID, cores=[(150, 230)], method="static")
    result = invert(drop(site=Site(150)), plan)
    again = invert(drop(), result.plan)
    assert result.section == again.section == result.as_json()["section"] == "overlaid"
    assert again.parameters == result.parameters
    assert result.parameters["asphalt.thickness"].value == pytest.approx(0.23, rel=0.02)
    assert "measurements give asphalt.thickness as 230 mm" in result.findings[0].text
    assert "thickness" not in {each.kind for each in result.findings}  # the report calls that kind a dispute
    assert "section" not in invert(drop(site=Site(0)), plan).as_json()


def test_a_section_has_rules_and_layers_of_its_own():
    strict = OVERLAID | {"accept": [{"quantity": "d0", "max": "100 um"}]}
    slab = [{"name": "slab", "material": "concrete", "thickness": "250 mm"}, LAYERS[2]]
    plan = planned(strict, {"from": "400 m", "layer": slab, "subgrade": {"vs": "200 m/s"}}, method="static")
    assert [invert(drop(site=Site(at)), plan).verdict for at in (0, 200)] == ["go", "no-go"]
    assert [layer.name for layer in plan.at(5000).layers] == ["slab", "subgrade"]
    assert (plan.at(5000).layers[1].vs, plan.at(5000).accept) == (200, plan.accept)
    assert (plan.along.common_limits, planned(OVERLAID).along.common_limits) == ((), plan.limits)


def test_lanes_have_their_own_sections_and_cores():
    lanes = [OVERLAID | {"lane": 1}, OVERLAID | {"lane": "Lane 2", "asphalt": {"thickness": "90 mm"}}]
    plan = planned(*lanes, cores=[(0, 100, "1"), (0, 130, "2")])
    assert [asphalt(plan, 200, lane)[0] for lane in ("1", "02", "3", "1 north")] == [220, 90, 161, 220]
    assert [asphalt(plan, 0, lane)[0] for lane in ("1", "2", "3", "")] == [100, 130, 161, 115]
    assert asphalt(plan, 0)[1] > 15
    assert "no thickness was measured in this lane" in plan.along.at(0, "3").findings[0].text


@pytest.mark.parametrize(
    ("sections", "said"),
    [
        ([OVERLAID, {"from": "299 m"}], r"section 1 \(overlaid\), from 140 m to 300 m, overlaps section 2"),
        ([OVERLAID, {"lane": "2"}], "overlaps section 2, in lane 2"),
        ([OVERLAID | {"to": "100 m"}], r"section 1 \(overlaid\): expected from to be below to"),
        ([OVERLAID | {"to": 300}], r"\(overlaid\).to: expected a number and a unit"),
        (
            [OVERLAID | {"asfalt": {"thickness": "1 mm"}}],
            "no layer is named 'asfalt'; did you mean 'asphalt'",
        ),
        ([OVERLAID | {"base": {"thikness": "1 mm"}}], r"\(overlaid\): layer 2 \(base\).*mean 'thickness'"),
        ([OVERLAID | {"base": "200 mm"}], "as in base.thickness"),
        ([OVERLAID | {"form": "1 m"}], "did you mean 'from'"),
        ([OVERLAID | {"rules": [RULE]}], "did you mean 'accept'"),
        ([{"from": "0 m", "layer": LAYERS[0]}], "doubled brackets"),
        ([{"from": "0 m", "layer": LAYERS[:2]}], "section 1: accept 1: unknown quantity 'subgrade.modulus'"),
    ],
)
def test_a_mistake_in_a_section_is_named(sections, said):
    with pytest.raises(PlanError, match=said):
        planned(*sections)


@pytest.mark.parametrize(
    ("plan", "site", "said"),
    [
        (planned(OVERLAID), Site(), r"no chainage, so its \[\[section\]\] cannot be found; give the file"),
        (planned(OVERLAID), Site(float("nan")), "no chainage"),
        (planned(cores=[(0, 100)]), Site(), r"no chainage, so the plan's \[thicknesses\]"),
        (planned(OVERLAID | {"lane": "2"}), Site(200), "no lane, and section 1 .* is for lane 2 alone"),
    ],
)
def test_a_record_that_cannot_be_placed_is_refused(plan, site, said):
    with pytest.raises(AnalysisError, match=said):
        invert(drop(site=site), plan)


def test_a_thickness_is_less_certain_away_from_a_core():
    plan = planned(cores=[(0, 160), (400, 164)])
    values, deviations = zip(*(asphalt(plan, at) for at in (0, 10, 50, 200)), strict=True)
    assert values == (160, 160.1, 160.5, 162)
    assert deviations[0] == 3.2
    assert list(deviations) == sorted(set(deviations))
    beyond = [asphalt(plan, at) for at in (400, 420, 500, 5000)]
    assert beyond == sorted(set(beyond))
    assert beyond[-1] == (164, pytest.approx(164 * (0.02**2 + 0.05**2) ** 0.5, abs=0.1))


def test_cores_that_disagree_leave_room_for_either():
    assert asphalt(planned(cores=[(0, 100), (100, 200)]), 50) == (150, pytest.approx(50, abs=0.2))
    assert asphalt(planned(cores=[(0, 261)]), 5000)[1] > 70


def test_intervals_hold_the_thickness_of_a_road_that_wanders():
    rng, step = np.random.default_rng(0), exp(-25 / 100)
    wander = [0.0]
    for _ in range(1200):
        wander.append(step * wander[-1] + (1 - step**2) ** 0.5 * rng.normal())
    true = 161 * (1 + 0.05 * np.array(wander))
    plan = planned(cores=[(25 * at, true[at] * rng.normal(1, 0.02)) for at in range(0, 1201, 8)])
    coring = [plan.along._coring.at(25 * at, "")["asphalt"] for at in range(1201)]
    value, deviation, _ = 1000 * np.array(coring).T
    assert 0.85 < np.mean(abs(value - true) < 1.645 * deviation) < 0.95


def test_no_core_reaches_across_a_boundary():
    plan = planned(OVERLAID, cores=[(139, 100), (140, 250)])
    assert [asphalt(plan, at)[0] for at in (0, 139.9, 140, 300, 301)] == [100, 100, 250, 250, 161]
    assert asphalt(planned(OVERLAID, cores=[(139, 100), (301, 110)]), 200) == (220, 0)


def test_a_plan_may_leave_a_thickness_to_the_cores():
    layers = [{"name": "asphalt", "material": "asphalt"}, *LAYERS[1:]]
    plan = planned({"from": "500 m"}, cores=[(0, 100)], layer=layers)
    assert asphalt(plan, 100)[0] == 100
    with pytest.raises(AnalysisError, match="asphalt has no thickness at 600 m"):
        plan.at(600)
    with pytest.raises(PlanError, match="asphalt needs a thickness"):
        predict(plan, 40e3)


@pytest.mark.parametrize(
    ("core", "said"),
    [
        (
            {"asfalt": "100 mm"},
            "the core at 5 m gives 'asfalt', but the plan has no such layer; did you mean",
        ),
        ({"subgrade": "2 m"}, "subgrade, which has no bottom"),
        ({"base": "0 mm"}, "leave it empty if it was not measured"),
        ({"base": 100}, "core 1: base: expected a number and a unit"),
    ],
)
def test_a_mistake_in_a_core_is_named(core, said):
    with pytest.raises(PlanError, match=said):
        planned(thicknesses={"core": [{"chainage": "5 m"} | core]}).at(0)


def test_a_file_is_found_beside_its_plan_and_typed_cores_correct_it(tmp_path):
    (tmp_path / "cores.csv").write_text("chainage [m],asphalt [mm]\n0,100\n100,999\n200,999\n300,130\n")
    typed = [{"chainage": "100 m", "asphalt": "110 mm"}, {"chainage": "200 m"}]
    (tmp_path / "plan.toml").write_text(planned(thicknesses={"file": "cores.csv", "core": typed}).as_toml())
    plan = load_plan(tmp_path / "plan.toml")
    (tmp_path / "cores.csv").unlink()
    for each in (plan, plan.revised(units="us"), pickle.loads(pickle.dumps(plan))):
        assert [asphalt(each, at)[0] for at in (0, 100, 200, 300)] == [100, 110, 120, 130]
    with pytest.raises(PlanError, match=r"thicknesses\.file: .*cores\.csv: cannot be read"):
        load_plan(tmp_path / "plan.toml").at(0)
