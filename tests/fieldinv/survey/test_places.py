"""Which records `combine` takes for one place, and what it prints."""

import json

import pytest

from fieldinv import Store
from fieldinv.model.record import Site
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


def test_a_drop_and_a_walkaway_give_the_thicknesses(run, reference, tmp_path):
    pair, db = reference / "cases" / "pair-0", tmp_path / "s.db"
    for test in ("walkaway", "fwd"):
        run("invert", pair / test / "record.csv", "--plan", pair / test / "plan.toml", "--db", db)
    (found,) = map(json.loads, run("combine", "--db", db, "--json").stdout.splitlines())
    assert found["source"] == "record.csv"
    truth = json.loads((pair / "fwd" / "truth.json").read_text(encoding="utf-8"))
    for name in ("asphalt.thickness", "base.thickness"):
        assert found["parameters"][name]["value"] == pytest.approx(truth[name], rel=0.05)
    with Store(db, "read") as store:
        ((stored, records),) = joint_results(store, 1)
    assert (found["records"], records) == ([2, 1], [1, 2])
    assert stored.as_json()["parameters"] == found["parameters"]
