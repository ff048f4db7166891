import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from fieldinv import Store
from fieldinv.model.plan import Plan
from fieldinv.model.plan.design import TREATMENTS
from fieldinv.model.result import Estimate
from fieldinv.store import Station
from fieldinv.survey.road.road import Road
from fieldinv.survey.road.runs import Section, with_stand_ins
from fieldinv.survey.road.sections import section_mean, uniform_sections
from tests.roads import BY_DEFLECTION, LAYERS, road, stored, with_a_poor_fit


def along(levels, counts, seed, scatter=0.08):
    values = np.repeat(levels, counts) * np.exp(
        scatter * np.random.default_rng(seed).standard_normal(sum(counts))
    )
    return 25.0 * np.arange(len(values)), values


def boundaries(places, values, shortest=0.0):
    return uniform_sections(places, [values], shortest)


@pytest.mark.parametrize("seed", range(5))
def test_steps_are_found_where_they_are(seed):
    assert boundaries(*along([300, 520, 250], [40, 25, 60], seed)) == pytest.approx([0, 40, 65, 125], abs=1)


@pytest.mark.parametrize("scatter", [0.0, 0.05, 0.3])
def test_a_uniform_road_is_seldom_divided(scatter):
    assert sum(len(boundaries(*along([300], [100], seed, scatter))) > 2 for seed in range(40)) <= 3


def test_one_odd_station_is_no_section_and_a_short_one_can_be_forbidden():
    assert boundaries(*along([300, 900, 300], [20, 1, 20], 0)) == [0, 41]
    places, values = along([300, 900, 300], [20, 3, 20], 0)
    assert boundaries(places, values) == [0, 20, 23, 43]
    assert min(np.diff(boundaries(places, values, shortest=200))) >= 8
    assert boundaries(places, values, shortest=1e6) == [0, 43]


def test_a_mean_keeps_the_stations_own_error_and_adds_their_scatter():
    same = section_mean([Estimate(100, 90, 120)] * 9)
    assert (same.low, same.value, same.high) == pytest.approx((90, 100, 120))
    assert section_mean([Estimate(each, each, each) for each in (90, 100, 110)]).high == pytest.approx(
        116.86, abs=0.01
    )


def test_each_lane_is_divided_by_itself_in_order_of_chainage(tmp_path):
    back = [replace(each, site=replace(each.site, lane="L1")) for each in road([1] * 8, drops=1)[::-1]]
    with Store(stored(tmp_path / "s.db", road(drops=1) + back), "read") as store:
        found = [(s.run.name, s.start, s.end) for s in Road(store, store.surveys()[0]).sections]
    assert found == [("lane R1", 0, 75), ("lane R1", 100, 175), ("lane L1", 0, 175)]


def sections_of(db):
    with Store(db, "read") as store:
        return Road(store, store.surveys()[0]).sections


def test_a_short_road_is_divided_at_a_weak_stretch_of_any_series():
    moduli, places = np.array([118, 123, 34, 41, 123.0]), 25.0 * np.arange(5)
    assert uniform_sections(places, [moduli]) == [0, 2, 5]
    assert uniform_sections(places, [np.ones(5), moduli]) == [0, 2, 5]
    assert uniform_sections(places, [moduli], shortest=50) == [0, 5]
    assert uniform_sections(places, [np.full(5, np.nan)]) == [0, 5]


@pytest.mark.parametrize("seed", range(20))
def test_every_section_can_be_built_however_rough_the_road(seed):
    rng = np.random.default_rng(seed)
    places = np.cumsum(rng.choice([0, 5, 25, 90], 60)).astype(float)
    series = np.exp(rng.normal(0, 0.6, (2, 60)) + rng.normal(0, 0.8, (2, 20)).repeat(3, axis=1))
    series[rng.random(series.shape) < 0.2] = np.nan
    edges = uniform_sections(places, list(series), 100)
    ends = np.r_[places[0], (places[1:] + places[:-1]) / 2, places[-1]]
    assert len(edges) > 2
    assert np.diff(edges).min() >= 2
    assert np.diff(ends[edges]).min() >= 100


def test_a_verdict_alone_divides_nothing_and_a_long_road_has_longer_sections(tmp_path):
    near_the_limit = road([1.24, 1.25, 1.36, 1.37, 1.25, 1.24, 1.36, 1.25], drops=1)
    (section,) = sections_of(stored(tmp_path / "a.db", near_the_limit))
    assert {each.verdict for each in section.stations} == {"go", "no-go"}
    db = stored(tmp_path / "b.db", road([1] * 20 + [3] * 2 + [1] * 20, drops=1))
    assert min(np.ptp(each.extent) for each in sections_of(db)) >= 102.5


def a_section(overlays, deflections=None, **design):
    """Stations with these overlays (mm), or with None no design, and these centre deflections."""
    stations = []
    for number, overlay in enumerate(overlays):
        found = {"d0.normalised": deflections[number] if deflections else 1.0}
        if overlay is not None:
            found |= {"remaining_life": 1e6, "overlay": overlay / 1e3, "inlay": overlay / 1e3}
            found |= {"granular_overlay": 3 * overlay / 1e3} if overlay < 200 else {}
        estimates = {name: Estimate(each, each, each) for name, each in found.items()}
        stations.append(Station(number, 1, "", None, "", 0, None, None, None, "", None, 1, 1, estimates))
    return Section(1, None, tuple(stations), 0, 1, (0, 1), Plan(design={"traffic": 1e6, **design}))


@pytest.mark.parametrize(
    ("overlays", "design", "laid"),
    [
        ([0, 0, 0], {}, [0, 0, 0]),
        ([8, 8, None], {"mill": "60 mm"}, [40, 60, 100]),
        ([8, 8], {"minimum_lift": "25 mm"}, [25, 25, 100]),
        ([71, 71], {}, [75, 75, 215]),
        ([100, 250], {"percentile": 100}, [250, 250, None]),
    ],
)
def test_a_treatment_is_nothing_or_a_lift_that_can_be_laid(overlays, design, laid):
    found = [a_section(overlays, **design).laid(name, "metric") for name in TREATMENTS]
    assert [each and round(1e3 * each) for each in found] == laid


def test_a_station_that_the_sections_overlay_leaves_short_is_named():
    assert [each.id for each in a_section([0] * 9 + [10]).weak_spots] == [9]
    assert [each.id for each in a_section([50] * 18 + [60, 120]).weak_spots] == [19]


def test_weak_stations_with_no_design_take_that_of_others_that_deflect_as_much():
    known = a_section([0, 60, 110], [0.5, 1.0, 2.0])

    def helped(section):
        return list(with_stand_ins([known, section], "d0.normalised"))[1]

    assert helped(a_section([None, None], [0.9, 0.95])).laid("overlay", "metric") == pytest.approx(0.06)
    partly = helped(a_section([0, None, None, None], [0.5, 0.55, 1.9, 4.0]))
    assert (partly.laid("overlay", "metric"), len(partly.borrowed)) == (pytest.approx(0.095), 1)
    assert [each.id for each in partly.weak_spots] == [3]
    assert helped(a_section([None, None], [4, 4])).laid("overlay", "metric") is None
    assert not helped(a_section([None, None], [1, 1], traffic=9e6)).borrowed
    doubted = helped(replace(a_section([None, None], [0.9, 0.95]), doubts=dict.fromkeys(range(3), ())))
    assert (doubted.laid("overlay", "metric"), doubted.rests_on_doubts) == (pytest.approx(0.06), True)


def test_a_means_interval_stays_within_the_plans_range(tmp_path):
    layers = [*LAYERS[:2], LAYERS[2] | {"modulus": ["80 MPa", "200 MPa"], "below": "same"}]
    (section,) = sections_of(stored(tmp_path / "s.db", road([1, 2], drops=1), Plan(layer=layers)))
    mean = section.mean("subgrade.modulus")
    assert (mean.low, mean.high) == (80e6, 200e6)


def test_sections_set_by_hand_are_kept_and_each_has_its_design_overlay(tmp_path):
    plan = BY_DEFLECTION.revised(
        indices={"pavement_thickness": "420 mm"},
        design={"traffic": 3e7, "percentile": 100},
        section=[{"name": "bridge", "from": "60 m", "to": "130 m", "design": {"percentile": 50}}],
    )
    first, bridge, last = sections_of(stored(tmp_path / "s.db", road(drops=1), plan))
    assert [(each.name, each.extent) for each in (first, bridge, last)] == [
        ("", (0, 60)),
        ("bridge", (60, 130)),
        ("", (130, 175)),
    ]
    assert bridge.needed("overlay").value == sorted(each.value for each in bridge.values("overlay"))[1]
    assert last.needed("overlay").value == max(each.value for each in last.values("overlay"))
    assert last.design_life.value == min(each.value for each in last.values("remaining_life"))


def test_a_poor_fit_is_counted_and_left_out_of_the_moduli_but_not_of_the_deflections(tmp_path):
    records = road([1, 1, 1], drops=1)
    records[1] = with_a_poor_fit(records[1])
    (section,) = sections_of(stored(tmp_path / "s.db", records, Plan(layer=LAYERS)))
    assert section.poor_fits == 1
    assert (len(section.values("asphalt.modulus")), len(section.values("d0.normalised"))) == (2, 3)


def test_the_exports_have_each_sections_treatments_and_what_they_rest_on(run, tmp_path):
    design = {"traffic": 3e7, "mill": "50 mm", "minimum_lift": "250 mm"}
    plan = BY_DEFLECTION.revised(indices={"pavement_thickness": "420 mm"}, design=design)
    db = stored(tmp_path / "s.db", road([1, 1], drops=1), plan)
    run("export", tmp_path / "s.json", "--db", db)
    run("export", tmp_path / "s.csv", "--db", db, "--table", "sections")
    (section,) = json.loads((tmp_path / "s.json").read_text())["surveys"][0]["sections"]
    (row,) = csv.DictReader((tmp_path / "s.csv").read_text("utf-8-sig").splitlines())
    assert (section["rests_on"], row["stations designed"]) == ([1, 2], "2")
    assert 0 < section["means"]["overlay"]["value"] < section["design_overlay"]["value"] == 0.25
    for name in TREATMENTS:
        shown = float(row[f"section's design {name} [mm]"])
        assert shown == pytest.approx(1e3 * section[f"design_{name}"]["value"], abs=1)
