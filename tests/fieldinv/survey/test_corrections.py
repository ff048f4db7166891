"""A station's chainage corrected, and its earlier analyses restored."""

import pytest

from fieldinv import Store, invert_stored, reanalyse
from fieldinv._base.errors import Cancelled
from fieldinv.model.plan import Plan
from fieldinv.survey.corrections import analyses_at, move_stations, restore
from tests.roads import LAYERS, MICRONS, drop, joint_results, road, stored

SAME = [*LAYERS[:2], LAYERS[2] | {"below": "same"}]
RULE = {"quantity": "subgrade.modulus", "min": "60 MPa"}
PLAN = Plan(method="static", layer=SAME, accept=[RULE])
STRICT = {"name": "strict", "from": "100 m", "accept": [RULE | {"min": "400 MPa"}]}
SECTIONED = PLAN.revised(section=[STRICT])


@pytest.fixture
def store(tmp_path):
    """One station at 0 m, of two drops, with its ninth sensor left out."""
    plan = SECTIONED.revised(geometry={"exclude": [9]})
    with Store(stored(tmp_path / "road.db", road(scales=[1]), plan)) as opened:
        yield opened


def test_a_station_moved_into_a_section_is_judged_by_that_sections_rules(store):
    move_stations(store, [(store.station(1), 125.0, "")], "mistyped", SECTIONED)
    station, answer = store.station(1), store.station_result(1)
    assert (station.chainage, station.verdict, answer.section) == (125.0, "no-go", "strict")
    assert [(each.site.chainage, each.result.section) for each in store.entries()] == [(125.0, "strict")] * 2
    assert Plan.from_toml(answer.plan).geometry.exclude == (9,)
    move_stations(store, [(store.station(1), 0.0, "")], "it was right", SECTIONED)
    assert (store.station(1).verdict, store.station_result(1).section) == ("go", "")


def test_a_move_within_a_section_fits_nothing_and_outlasts_importing_the_file_again(store):
    move_stations(store, [(store.station(1), 50.0, "")], "mistyped", SECTIONED)
    assert (len(store.results(1)), store.station(1).verdict) == (1, "go")
    assert store.add_file(road(scales=[1], drops=3), "North road") == [1, 2, 3]
    assert (store.station(1).chainage, store.record(3).site.chainage) == (50.0, 50.0)


def test_a_correction_that_is_cancelled_leaves_no_verdict_from_the_old_place(store):
    def cancel(*_):
        raise Cancelled

    with pytest.raises(Cancelled):
        move_stations(store, [(store.station(1), 125.0, "")], "mistyped", SECTIONED, cancel)
    store.reject(1, "so that it is judged again")
    station = store.station(1)
    assert (station.chainage, station.verdict, station.held_by.kind) == (125.0, "unsure", "out-of-date")
    reanalyse(store, jobs=1)
    assert store.station(1).verdict == "no-go"


def test_an_earlier_analysis_comes_back_with_its_joint_answer_and_no_new_fit(store):
    for record_id in (1, 2):
        invert_stored(store, record_id, PLAN.revised(accept=STRICT["accept"]))
    new, old = analyses_at(store, 1)
    assert [(each.verdict.verdict, each.counts) for each in (new, old)] == [("no-go", True), ("go", False)]
    fits = len(joint_results(store, 1))
    restore(store, old)
    assert (store.station(1).verdict, len(joint_results(store, 1))) == ("go", fits)
    assert store.station_result(1).parameters == old.result.parameters
    assert [each.counts for each in analyses_at(store, 1)] == [False, True]


def test_a_drop_taken_since_is_analysed_like_the_restored_ones(store):
    store.add_file(road(scales=[1], drops=3), "North road")
    for record_id in (1, 2, 3):
        invert_stored(store, record_id, PLAN.revised(accept=STRICT["accept"]))
    restore(store, analyses_at(store, 1)[-1])
    assert (store.station(1).verdict, store.station(1).fitted_together) == ("go", True)
    assert len({entry.result.plan for entry in store.entries()}) == 1


def test_a_drop_that_failed_a_check_is_not_used_and_its_advice_is_kept_in_parts(tmp_path):
    dead = drop((*MICRONS[:2], 0.0, *MICRONS[3:]), drop=2)
    with Store(stored(tmp_path / "road.db", [drop(), dead], PLAN)) as store:
        station = store.station(1)
        (check,) = (each for each in store.result(2).checks if each.status == "fail")
        assert len(analyses_at(store, 1)) == 1
    assert (station.records, station.accepted, station.used) == (2, 2, 1)
    assert (check.headline, check.advice.setting) == ("sensor 3 is dead", "exclude")
    assert check.message.endswith("To go on without it, add [3] to exclude under [geometry] in the plan.")
