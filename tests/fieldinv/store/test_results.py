import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from fieldinv._base.errors import StoreError
from fieldinv.model.plan import Plan
from fieldinv.model.record import Site
from fieldinv.model.result import Estimate
from fieldinv.store import Provenance, schema
from tests.fieldinv.store.made import basin, failed, result, traces
from tests.roads import joint_results

MODULUS = "subgrade.modulus"
PLAN = Plan.from_dict({"test": "fwd"})
OTHER_PLAN = PLAN.revised(geometry={"plate_radius": "150 mm"})


def test_a_new_result_becomes_the_latest_and_the_old_one_stays(store):
    record_id = store.add(basin())
    store.add_result(record_id, result(0.99))
    store.add_result(record_id, result(0.01))
    assert [found.verdict for found in store.results(record_id)] == ["go", "no-go"]
    assert store.result(record_id).verdict == store.entry(record_id).station_verdict == "no-go"


def test_the_station_verdict_follows_every_decision(store):
    good, bad = store.add(basin(drop=1)), store.add(basin(drop=2))
    store.add_result(good, result(0.99))
    store.add_result(bad, result(0.01))
    seen = [store.station(1).verdict]
    for decide in (
        lambda: store.reject(bad, "on a manhole"),
        lambda: store.reject(good, "wrong lane"),
        lambda: store.accept(bad),
    ):
        decide()
        seen.append(store.station(1).verdict)
    assert seen == ["unsure", "go", None, "no-go"]
    assert [entry.rejected for entry in store.entries(station_id=1)] == ["wrong lane", None]
    assert (store.station(1).records, store.station(1).accepted) == (2, 1)


def test_accepting_does_not_pass_a_failed_record(store):
    store.add_result(store.add(basin()), failed())
    store.accept(1)
    assert (store.station(1).verdict, store.station(1).reason) == ("retest", "D1 clips")


def test_a_station_with_only_failed_records_needs_a_retest_though_they_are_rejected(store):
    store.add_result(store.add(basin(), rejected="D1 clips"), failed())
    assert store.station(1).verdict == "retest"
    store.add_result(store.add(basin(drop=2)), result(0.99))
    assert store.station(1).verdict == "go"


def test_a_station_averages_only_sound_accepted_latest_results(store):
    wild = result(modulus=9e9)
    store.add_result(store.add(basin(role="seating")), wild)
    store.add_result(store.add(basin(), rejected="no"), wild)
    store.add_result(store.add(basin()), failed(parameters=wild.parameters))
    redone = store.add(basin())
    store.add_result(redone, wild)
    store.add_result(redone, result(parameters={MODULUS: Estimate(60, 50, 70, "modulus")}))
    store.add_result(
        store.add(basin()), result(parameters={MODULUS: Estimate(80, 60, 90, "modulus", False, "low")})
    )
    store.add(basin("2"))
    first, second = store.stations(quantities=[MODULUS, "absent"])
    assert first.estimates == {MODULUS: Estimate(70, 55, 80, "modulus", False, "low")}
    assert second.estimates == {}
    assert store.station(first.id, [MODULUS]) == first
    assert store.quantities() == {MODULUS: "modulus"}


def test_earlier_results_are_of_the_same_stations_accepted_earlier_drops(store):
    ids = [
        store.add(basin(role="seating")),
        store.add(basin(drop=1)),
        store.add(basin("2")),
        store.add(basin(drop=2), rejected="lorry"),
        store.add(basin(drop=3)),
        store.add(basin(drop=4)),
        store.add(basin(drop=5)),
    ]
    for record_id in ids:
        store.add_result(record_id, result())
    assert [found.drop for found in store.earlier_results(ids[5])] == [1, 3]


def test_notes_add_up_and_the_last_temperature_holds(store):
    record_id = store.add(basin(site=Site(note="cracked", air_temperature=10.0)))
    store.annotate(record_id, "wet", surface_temperature=30.0)
    store.annotate(record_id, surface_temperature=0.0)
    expected = Site(note="cracked\nwet", air_temperature=10.0, surface_temperature=0.0)
    assert store.record(record_id).site == store.entry(record_id).site == expected
    with pytest.raises(StoreError, match="finite"):
        store.annotate(record_id, air_temperature=float("nan"))


def test_a_reanalysis_resumes_where_it_stopped(store):
    store.add(basin(role="seating"))
    store.add(basin(), rejected="no")
    store.add(traces(test="spa"))
    done, broken, only_checked, untouched = (store.add(basin()) for _ in range(4))
    store.add_result(done, result(plan=PLAN.as_toml()))
    store.add_result(broken, failed(plan=PLAN.as_toml()))
    store.add_result(only_checked, result(plan=PLAN.as_toml(), method=None, search=None))
    assert store.pending(PLAN) == store.pending(PLAN, method="peaks") == [only_checked, untouched]
    for change in ({"method": "static"}, {"search": "anneal"}, {"seed": 1}):
        assert store.pending(PLAN, **change) == [done, only_checked, untouched]
    assert store.pending(OTHER_PLAN) == [done, broken, only_checked, untouched]


def test_a_result_goes_out_of_date(store):
    current = result(plan=PLAN.as_toml(), method="dynamic")
    record_id = store.add(traces())
    for outdate in (
        lambda: store.add_result(record_id, result(plan=OTHER_PLAN.as_toml(), method="dynamic")),
        lambda: store.add_result(record_id, result(plan=PLAN.as_toml(), method="static")),
        lambda: store.add_result(record_id, result(plan=PLAN.as_toml(), method="dynamic", version="0.0.1")),
        lambda: store.annotate(record_id, asphalt_temperature=30.0),
    ):
        store.add_result(record_id, current)
        store.annotate(record_id, "a note changes no answer")
        assert store.pending(PLAN) == []
        outdate()
        assert store.pending(PLAN) == [record_id]


def test_what_changes_no_answer_puts_no_result_out_of_date(store):
    store.add_result(store.add(basin()), result(plan=PLAN.as_toml()))
    for change in ({"units": "us"}, {"sequence": {"spacing": "50 m"}}, {"method": "peaks"}, {"test": None}):
        assert store.pending(PLAN.revised(**change)) == []
    static = PLAN.revised(method="static")
    assert (store.pending(static), store.pending(static, method="peaks")) == ([1], [])


def test_histories_without_a_load_are_up_to_date_by_their_own_default_method(store):
    whole = traces()
    unloaded = replace(whole.data, samples=whole.data.samples[1:], channels=whole.data.channels[1:])
    store.add_result(store.add(replace(whole, data=unloaded)), result(plan=PLAN.as_toml(), method="peaks"))
    assert store.pending(PLAN) == []


def test_an_earlier_result_can_be_made_current_until_a_new_one_comes(store):
    record_id = store.add(basin())
    for probability, modulus in ((0.99, 80e6), (0.01, 40e6)):
        store.add_result(record_id, result(probability, modulus, plan=PLAN.as_toml()))

    def current():
        station = store.station(1, [MODULUS])
        assert store.result(record_id).verdict == station.verdict
        return station.verdict, station.estimates[MODULUS].value

    store.restore(record_id, 0)
    assert (current(), len(store.results(record_id)), store.pending(PLAN)) == (("go", 80e6), 2, [])
    store.annotate(record_id, asphalt_temperature=30.0)
    store.restore(record_id, -1)
    assert (current(), store.pending(PLAN)) == (("no-go", 40e6), [record_id])
    store.restore(record_id, 0)
    store.add_result(record_id, result(0.5, 60e6))
    assert current() == ("unsure", 60e6)
    with pytest.raises(StoreError, match="has 3 results"):
        store.restore(record_id, 3)


def test_restoring_a_result_restores_the_records_standing(store):
    record_id = store.add(basin())
    store.add_result(record_id, failed())
    store.add_result(record_id, result())
    seen = []
    for index in (0, 1):
        store.restore(record_id, index)
        entry = store.entry(record_id)
        seen.append((entry.rejection, entry.counts, entry.station_verdict))
    assert seen == [("check", False, "retest"), (None, True, "go")]


def test_a_joint_result_and_a_corrected_place_have_room(store, path):
    drop, tap = store.add(basin()), store.add(traces(test="walkaway"))
    store.add_result(drop, result(0.99))
    inputs = [Provenance(drop, "", "peaks"), Provenance(tap, 'test = "walkaway"', "spectrum")]
    with pytest.raises(StoreError, match="no record 9"):
        store.add_joint_result(result(0.01), [*inputs, Provenance(9, "", None)], ())
    store.add_joint_result(result(0.01), inputs, ())
    ((joint, rested_on),) = joint_results(store, tap)
    assert (joint.id, joint.verdict, rested_on) == (drop, "no-go", [drop, tap])
    with closing(sqlite3.connect(path)) as other, other:
        other.execute("INSERT INTO placements VALUES (1, 2, 30.0, NULL, 'north', 'mistyped', '', NULL)")
    assert [each.verdict for each in (store.result(drop), *store.results(drop))] == ["go", "go"]
    assert (store.result(tap), store.entry(tap).site.chainage) == (None, 30.0)
    assert store.pending(PLAN) == []


def test_entries_stream_while_the_store_is_written_to(store):
    ids = store.add_file(basin(str(number)) for number in range(150))
    seen = []
    for entry in store.entries():
        seen.append(entry.id)
        if entry.id % 60 == 0:
            store.add(basin())
    assert seen == ids


@pytest.mark.parametrize("call", ["record", "entry", "result", "earlier_results", "accept", "station"])
def test_an_unknown_id_is_named(store, call):
    with pytest.raises(StoreError, match=r"no (record|station) 7"):
        getattr(store, call)(7)


@pytest.mark.parametrize("sql", ["DELETE FROM measurements", "UPDATE results SET verdict = 'go'"])
def test_plain_sql_cannot_overwrite_by_accident(store, path, sql):
    store.add_result(store.add(basin()), result(0.0))
    with (
        closing(sqlite3.connect(path)) as other,
        pytest.raises(sqlite3.IntegrityError, match="only be added"),
    ):
        other.execute(sql)


def test_every_table_is_explained_and_the_manuals_queries_find_something(store, path):
    manual = (Path(__file__).parents[3] / "docs" / "store.md").read_text(encoding="utf-8")
    store.add_result(store.add(traces()), result())
    store.add_result(store.add(traces(drop=2), rejected="lorry"), failed())
    queries = re.findall(r"```sql\n(.*?)```", manual, re.DOTALL)
    with closing(sqlite3.connect(path)) as other:
        assert queries
        assert all(other.execute(query).fetchall() for query in queries)
        tables = other.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
    assert all(f"version_{version}.sql)" in manual for version in schema._SCRIPTS)
    explained = re.findall(r"(?m)^-- .*\nCREATE TABLE (\w+)", "".join(schema._SCRIPTS.values()))
    assert {name for (name,) in tables} - {"_sqlite_migrations"} == set(explained)
