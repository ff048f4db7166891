"""Which records `combine` takes for one place, and what it prints."""

import json
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

import fieldinv
from fieldinv import Store
from fieldinv.model.record import Site
from fieldinv.survey.corrections import move_stations
from fieldinv.survey.places import places
from tests.fieldinv.store.made import failed, traces
from tests.roads import joint_results


def record(test, station, chainage=None, lane="", seed=0):
    return traces(station, seed=seed, test=test, site=Site(chainage=chainage, lane=lane))


@pytest.mark.parametrize(
    ("drops", "taps", "expected"),
    [
        ([("1", 0.0), ("2", 25.0)], [("1", 25.0)], [[2, 3]]),
        ([("1", 0.0)], [("1", 25.0)], []),
        ([("1", 30.5)], [("7", 30.48)], [[1, 2]]),
        ([("A",), ("B",)], [("B",), ("C",)], [[2, 3]]),
        ([("A", 50.0)], [("A",)], [[1, 2]]),
        ([("1", 0.0, "L"), ("2", 0.0, "R")], [("1", 0.0, "r")], [[2, 3]]),
        ([("1", 0.0, "L")], [("1", 0.0)], [[1, 2]]),
        ([("1", 0.0), ("1", 0.0)], [("1", 0.0), ("2", 0.0)], [[2, 4]]),
    ],
)
def test_a_place_is_a_chainage_or_else_a_name(tmp_path, drops, taps, expected):
    with Store(tmp_path / "s.db") as store:
        for test, where in [*(("fwd", each) for each in drops), *(("walkaway", each) for each in taps)]:
            store.add(record(test, *where))
        assert [[entry.id for entry in place.entries] for place in places(store)] == expected


def test_rejected_and_failed_records_are_passed_over(tmp_path):
    with Store(tmp_path / "s.db") as store:
        store.add_file([record("spa", "1")])
        sound, bad, rejected = store.add_file(record("fwd", "1", seed=seed) for seed in range(3))
        store.add_result(bad, failed())
        store.reject(rejected, "a lorry passed")
        assert [[entry.id for entry in place.entries] for place in places(store)] == [[sound, 1]]


def test_the_command_says_what_is_missing(run, tmp_path):
    with Store(db := tmp_path / "s.db") as store:
        store.add_file([record("fwd", "1")])
        assert "Nothing to combine" in run("combine", "--db", db).stderr
        store.add_file([record("walkaway", "1")])
    outcome = run("combine", "--db", db, "--json")
    assert (outcome.exit_code, outcome.stdout) == (1, "")
    assert "record 1 (fwd) has not been analysed" in outcome.stderr


@pytest.fixture
def pair(reference):
    """The drop and the walkaway of one road, each with its plan; and the truth."""
    folder, parts = reference / "cases" / "pair-0", {}
    truth = json.loads((folder / "fwd" / "truth.json").read_text(encoding="utf-8"))
    for test in ("fwd", "walkaway"):
        plan = fieldinv.load_plan(folder / test / "plan.toml")
        parts[test] = fieldinv.read(folder / test / "record.csv", plan)[0], plan
    rule = {"quantity": "base.thickness", "min": f"{0.93 * truth['base.thickness']} m"}
    return parts["fwd"][0], parts["fwd"][1].revised(accept=[rule]), *parts["walkaway"], truth


def test_a_walkaway_joins_all_the_drops_and_is_their_answer_until_it_is_rejected(run, pair, tmp_path):
    drop, plan, line, struck, truth = pair
    with Store(db := tmp_path / "s.db") as store:
        for record_id in store.add_file([drop, replace(drop, drop=2)]):
            fieldinv.invert_stored(store, record_id, plan)
        fieldinv.invert_stored(store, *store.add_file([line]), struck)
        assert store.station(1).verdict == "unsure"
    (found,) = map(json.loads, run("combine", "--db", db, "--json").stdout.splitlines())
    for name in ("asphalt.thickness", "base.thickness"):
        assert found["parameters"][name]["value"] == pytest.approx(truth[name], rel=0.05)
    assert (found["records"], found["verdict"]) == ([1, 2, 3], "go")
    assert found["source"] == "record.csv"
    with Store(db) as store:
        ((stored, records),) = joint_results(store, 3)
        assert (records, stored.as_json()["parameters"]) == ([1, 2, 3], found["parameters"])
        station, _ = store.stations(quantities=["base.thickness"])
        assert (station.verdict, station.estimates["base.thickness"]) == (
            "go",
            stored.estimate("base.thickness"),
        )
        ruled = struck.revised(accept=[{"quantity": "asphalt.vs", "min": "1000 m/s"}])
        done = fieldinv.reanalyse(store, ruled, jobs=1)
        assert (done.redesigned, store.station_result(1).seconds) == (1, stored.seconds), "no new fit"
        store.reject(3, "it was of the other lane")
        assert store.station(1).verdict == "unsure"
        assert "misfits" not in store.station_result(1).details


def test_tests_at_one_place_and_time_are_combined_unasked(pair, tmp_path):
    drop, plan, line, struck, _ = pair
    noon = datetime(2026, 5, 6, 12)
    with Store(tmp_path / "s.db") as store:
        for chainage, hours in ((0.0, 1), (0.0, 24), (50.0, 0)):
            when = {"site": Site(chainage=chainage), "taken_at": noon - timedelta(hours=hours)}
            fieldinv.invert_stored(store, *store.add_file([replace(drop, **when)], f"{hours}"), plan)
        line = replace(line, site=Site(chainage=0.0), taken_at=noon)
        fieldinv.invert_stored(store, *store.add_file([line]), struck)
        assert [each.verdict for each in store.stations()[:3]] == ["go", "unsure", "unsure"]
        move_stations(store, [(store.station(4), 25.0, "")], "the wheel slipped", struck)
        assert (store.station(1).verdict, store.drops(1).taps, store.station(1).held_by) == (
            "unsure",
            {},
            None,
        )
