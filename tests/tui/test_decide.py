"""A person's decision stands beside the computed verdict, and never as it."""

import json

import pytest

import fieldinv
from fieldinv import Store, reanalyse
from tests.roads import BY_DEFLECTION, HOSTILE, road, stored


@pytest.fixture
def db(tmp_path):
    return stored(tmp_path / "road.db", road([1, 2], drops=1))


def exported(db):
    fieldinv.export(db, db.with_suffix(".json"))
    return json.loads(db.with_suffix(".json").read_text())["surveys"][0]["stations"]


def test_it_is_shown_everywhere_and_so_is_a_later_change(db, run):
    done = run("decide", "--db", db, "--station", "S2", "go", "--by", "Ana", "--reason", HOSTILE)
    assert "Station S2 is computed as NO-GO. Ana decided GO" in done.stdout
    assert done.stdout in run("list", "--db", db).stdout
    decision = {"verdict": "go", "by": "Ana", "reason": HOSTILE}
    assert [(each["verdict"], each["decision"]) for each in exported(db)] == [
        ("go", None),
        ("no-go", decision),
    ]
    assert [fieldinv.rows(db)[1][key] for key in ("verdict", "decision", "decided by")] == [
        "no-go",
        "go",
        "Ana",
    ]

    reanalyse(db, BY_DEFLECTION.revised(accept=[{"quantity": "d0.normalised", "max": "900 um"}]), jobs=1)
    assert "when the computed verdict was NO-GO; it is now GO" in run("list", "--db", db).stdout
    assert exported(db)[1]["changed_since_decision"]
    fieldinv.write_report(db, db.with_suffix(".html"))
    page = db.with_suffix(".html").read_text("utf-8")
    assert "Ana decided go at station S2" in page
    assert "the computed verdict has changed since" in page
    assert "<script>" not in page


def test_the_last_holds_and_each_needs_a_name_and_a_reason(db, run):
    assert run("decide", "--db", db, "--station", "S1", "go", "--by", " ", "--reason", "x").exit_code == 1
    assert run("decide", "--db", db, "--station", "S9", "go", "--by", "A", "--reason", "x").exit_code == 1
    assert run("decide", "--db", db, "--station", "S1", "unsure", "--by", "A", "--reason", "x").exit_code == 2
    with Store(db) as store:
        assert store.station(1).decision is None
        store.decide(1, "go", by="Ana", reason="sound")
        station = store.decide(1, "no-go", by="Bo", reason="cracked")
    assert (station.verdict, station.decision.verdict, station.decision.by) == ("go", "no-go", "Bo")
