from dataclasses import replace

import numpy as np
import pytest

from fieldinv.model.result import Estimate
from fieldinv.survey.road import Road
from fieldinv.survey.sections import boundaries, section_mean
from fieldinv.survey.store import Store
from tests.roads import road, stored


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
