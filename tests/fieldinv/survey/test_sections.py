from dataclasses import replace

import numpy as np
import pytest

from fieldinv import Store
from fieldinv.model.plan import Plan
from fieldinv.model.result import Estimate
from fieldinv.survey.road.road import Road
from fieldinv.survey.road.sections import boundaries, section_mean, uniform_sections, variation
from tests.roads import BY_DEFLECTION, LAYERS, road, stored, with_a_poor_fit


def along(levels, counts, seed, scatter=0.08):
    values = np.repeat(levels, counts) * np.exp(
        scatter * np.random.default_rng(seed).standard_normal(sum(counts))
    )
    return 25.0 * np.arange(len(values)), values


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
    assert min(np.diff(boundaries(places, values, shortest=200))) >= 9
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


def test_a_short_road_with_a_weak_stretch_is_not_one_section_that_passes():
    moduli, places = np.array([118, 123, 34, 41, 123.0]), 25.0 * np.arange(5)
    assert uniform_sections(places, [moduli], [None] * 5) == [0, 2, 4, 5]
    assert uniform_sections(places, [np.ones(5), moduli], [None] * 5) == [0, 2, 4, 5]
    assert uniform_sections(places, [np.ones(5)], ["go", "unsure", "no-go", "go", None]) == [0, 1, 3, 5]
    assert uniform_sections(places, [moduli], [None] * 5, shortest=60) == [0, 5]
    assert uniform_sections(places, [np.full(5, np.nan)], [None] * 5) == [0, 5]


@pytest.mark.parametrize("seed", range(5))
def test_every_automatic_section_is_uniform(seed):
    places, values = along([300, 900, 300, 500], [30, 1, 20, 40], seed, scatter=0.2)
    edges = uniform_sections(places, [values], [None] * len(values))
    assert max(variation(piece) or 0 for piece in np.split(values, edges[1:-1])) <= 0.3
    assert len(edges) < 10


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
    assert bridge.design_overlay.value == sorted(each.value for each in bridge.values("overlay"))[1]
    assert last.design_overlay.value == max(each.value for each in last.values("overlay"))
    assert last.design_life.value == min(each.value for each in last.values("remaining_life"))


def test_a_poor_fit_is_counted_and_left_out_of_the_moduli_but_not_of_the_deflections(tmp_path):
    records = road([1, 1, 1], drops=1)
    records[1] = with_a_poor_fit(records[1])
    (section,) = sections_of(stored(tmp_path / "s.db", records, Plan(layer=LAYERS)))
    assert section.poor_fits == 1
    assert (len(section.values("asphalt.modulus")), len(section.values("d0.normalised"))) == (2, 3)
