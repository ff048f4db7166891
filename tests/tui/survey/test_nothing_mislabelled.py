"""A trailer that drops by itself, and a crew that changes its mind."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from click.testing import CliRunner

from fieldinv import export, read
from fieldinv._base.errors import FieldinvError, StoreError
from fieldinv.analysis import pipeline
from fieldinv.io.exports.exporting import rows
from fieldinv.io.report import write_report
from fieldinv.model.record import Site
from fieldinv.survey.field import steps
from fieldinv.survey.field.amends import Amends
from fieldinv.survey.field.instrument import Slot
from fieldinv.survey.field.unattended import run_station
from fieldinv_tui.cli import cli
from fieldinv_tui.survey.rigs import default_plan
from tests.trailers import UNFITTED, drop
from tests.tui.survey.test_fwd_survey import ONE_DROP, RIGS, eventually, resumed

NOON = datetime(2026, 6, 1, 12, tzinfo=UTC)
TWO_LOADS = {"seating": 1, "repeats": 2, "loads": ["30 kN", "50 kN"]}


def labels(survey):
    return [each.record.target_load and round(each.record.target_load / 1e3) for each in survey.taken]


def armed(survey, *loads):
    """Arm once, and let the trailer run its sequence."""
    survey.instrument.connect()
    survey.instrument._timeout, asked = 120, []
    survey.instrument.simulator.trailer.told = asked.append
    with ThreadPoolExecutor(1) as pool:
        taking = pool.submit(list, survey.take_run())
        eventually(lambda: asked)
        drop(survey.instrument, *loads, at=survey.chainage)
        return taking.result(60)


def run(survey):
    list(run_station(survey))
    return survey.verdict().verdict


@pytest.mark.parametrize("rig", RIGS)
def test_one_arming_takes_the_station_and_matches_each_drop_by_its_load(start, rig):
    survey = start(rig, sequence=TWO_LOADS, **UNFITTED)
    taken = armed(survey, 50, 50, 30, 50, 50, 30, 40)
    survey.keep_strays()
    assert (labels(survey), survey.finished) == ([None, 50, 30, 50, 50, 30], True)
    assert [each.result.load for each in taken] == pytest.approx([5e4, 5e4, 3e4, 5e4, 5e4, 3e4], rel=0.02)
    (stray,) = resumed(survey).strays
    assert np.array_equal(stray.record.data.samples, survey.strays[0].record.data.samples)


def test_the_arming_ends_with_the_trailers_sequence_though_a_drop_failed(start):
    survey = start(RIGS[0], "dead", sequence={"seating": 0, "repeats": 2}, **UNFITTED)
    assert [bool(each.rejected) for each in armed(survey, 40, 40, 40)] == [True, False]
    assert (survey.step.prompt, len(survey.instrument.kept)) == ("Drop 2 of 2 at 40.0 kN", 1)


@pytest.mark.parametrize(("seating", "pause"), [(50, 60), (70, 0)])
def test_a_short_sequence_is_not_made_up_by_the_next_stations_drops(start, monkeypatch, seating, pause):
    survey = start(RIGS[0], sequence=TWO_LOADS, **UNFITTED)
    measure, pauses = survey.instrument.measure, iter([0, 0, 0, 0, pause])

    def timed(*arguments):
        record = measure(*arguments)
        return replace(record, taken_at=NOON + timedelta(seconds=next(pauses)))

    monkeypatch.setattr(survey.instrument, "measure", timed)
    armed(survey, seating, 30, 30, 50, seating, 30)
    survey.keep_strays()
    assert (labels(survey), survey.task, len(resumed(survey).strays)) == ([None, 30, 30, 50], "take", 2)
    survey.next_station()
    Amends(survey).give(survey.strays)
    assert labels(survey) == [None, 30]


@pytest.mark.parametrize(("wheel", "pause", "apart"), [(None, 14, False), (0.2, 60, False), (25.0, 5, True)])
def test_a_distance_wheel_overrules_the_pause(start, wheel, pause, apart):
    survey = start(RIGS[0], sequence=ONE_DROP, **UNFITTED)
    first = replace(survey.take().record, taken_at=NOON)
    later = replace(first, taken_at=NOON + timedelta(seconds=pause), site=Site(wheel))
    assert steps.begins_another_stop(later, [first], survey.plan, []) == apart


def test_a_us_crew_is_told_its_place_and_its_marks_in_its_own_way(start):
    assert start(RIGS[0], units="us", sequence={"start": "1250 ft"}).place == "Station 1 at 12+50"
    line = default_plan("walkaway").revised(units="us")
    assert (
        steps.next_step(line, [(Slot("blow", offset=0.3048), 4)], []).prompt == "Strike at 12 in: blow 1 of 4"
    )


def test_a_core_typed_on_the_way_makes_no_other_plan_in_the_report(start, tmp_path):
    survey = start(RIGS[0], sequence=ONE_DROP, method="static", layer={"subgrade": {"below": "same"}})
    for change in ({}, {"units": "us"}, {"thicknesses": {"core": [{"chainage": "50 m", "asphalt": "6 in"}]}}):
        survey.plan = survey.plan.revised(**change)
        run(survey)
        survey.next_station()
    write_report(survey.store, tmp_path / "road.html")
    report = (tmp_path / "road.html").read_text(encoding="utf-8")
    assert ("different plans" in report, "from cores" in report) == (False, True)
    assert "It is not used at stations 1 and 2" in report


def test_drops_before_a_late_arming_take_their_places_and_giving_them_can_be_undone(start):
    survey = start(RIGS[0], sequence=TWO_LOADS, **UNFITTED)
    amends = Amends(survey)
    drop(survey.instrument, 45, 30)
    survey.keep_strays()
    drop(survey.instrument, 30, 50, 50)
    for _ in range(3):
        survey.take()
    amends.give(survey.strays)
    assert (labels(survey), survey.finished, survey.store.strays(survey.id)) == (
        [50, 50, None, 30, 30],
        True,
        [],
    )
    assert survey.taken[2].result.load == pytest.approx(45e3, rel=0.02)
    amends.undo()
    assert (labels(survey), len(survey.strays)) == ([50, 50], 3)
    amends.discard(survey.strays)
    assert resumed(survey).strays == []
    amends.undo()
    assert len(resumed(survey).strays) == 3


def test_a_stray_that_the_store_refuses_is_held_even_after_the_rig_is_closed(start, monkeypatch):
    def full(*_):
        raise StoreError("the disk is full")

    survey = start(RIGS[1], **UNFITTED)
    drop(survey.instrument, 40)
    with monkeypatch.context() as patch:
        patch.setattr(survey.store, "add_stray", full)
        with pytest.raises(StoreError):
            survey.keep_strays()
    survey.instrument.close()
    survey.keep_strays()
    assert len(survey.store.strays(survey.id)) == 1


@pytest.mark.parametrize(("pause", "stations"), [(15, ["1", "1", "2"]), (0, ["1", "2"])])
def test_acquire_stores_a_drop_during_a_fit_at_once_and_places_it_by_the_pause_before_it(
    start, monkeypatch, pause, stations
):
    survey, invert = start(RIGS[0], sequence=ONE_DROP, **UNFITTED), pipeline.invert

    def interrupted(*arguments, **options):
        monkeypatch.setattr(pipeline, "invert", invert)
        drop(survey.instrument, 40)
        del survey.instrument.simulator.trailer.told
        eventually(lambda: survey.store.strays(survey.id))
        return invert(*arguments, **options)

    monkeypatch.setattr(pipeline, "invert", interrupted)
    monkeypatch.setattr(steps, "_ONE_STOP", timedelta(minutes=pause))
    run(survey)
    survey.next_station()
    run(survey)
    assert ([each.station for each in survey.store.entries()], survey.strays) == (stations, [])


def test_acquire_gives_the_next_station_none_of_the_drops_of_a_trailer_that_goes_on_here(start):
    survey = start(RIGS[0], sequence=ONE_DROP, **UNFITTED)
    drop(survey.instrument, *[40] * 4)
    del survey.instrument.simulator.trailer.told
    run(survey)
    survey.next_station()
    run(survey)
    assert ([each.station for each in survey.store.entries()], len(survey.strays)) == (["1", "1", "2"], 2)


def test_acquire_stops_if_the_trailer_never_makes_a_load_of_the_plan(start):
    survey = start(RIGS[0], sequence=ONE_DROP | {"loads": ["30 kN", "50 kN"]}, **UNFITTED)
    drop(survey.instrument, *[50] * 10)
    with pytest.raises(FieldinvError, match="asks for: Drop 11 of 11 at 30"):
        run(survey)
    assert survey.store.count() == 10


def test_an_extra_drop_is_awaited_at_any_load(start):
    survey = start(RIGS[0], sequence=ONE_DROP, **UNFITTED)
    run(survey)
    survey.add_drop(40e3)
    survey.add_drop(60e3)
    assert survey.step.prompt == "Drop 2 of 3 at 40.0 kN"
    armed(survey, 60, 40)
    assert (labels(survey), survey.finished) == ([40, 60, 40], True)


def test_a_redone_station_counts_once_and_redoing_repeating_and_leaving_can_be_undone(start):
    survey = start(RIGS[0], sequence=ONE_DROP | {"start": "50 m"}, **UNFITTED)
    amends = Amends(survey)
    assert run(survey) == "no-go"
    amends.redo_station()
    assert (survey.taken, survey.verdict().verdict, resumed(survey).station) == ([], None, "1")
    drop(survey.instrument, 40)  # on the sound road
    survey.take()
    assert (run(survey), survey.store.station(1).records, survey.store.count()) == ("go", 1, 2)
    amends.undo()
    assert ([each.id for each in survey.taken], survey.verdict().verdict) == ([1], "no-go")
    amends.repeat(survey.taken[0])
    assert not survey.finished
    amends.undo()
    amends.leave()
    assert (survey.station, amends.undoable) == ("2", "leaving station 1")
    amends.undo()
    assert (survey.station, survey.judged, survey.upcoming) == ("1", True, ("2", 75, None))


def test_a_restart_finds_the_crew_where_it_stood(start):
    survey = start(RIGS[0], sequence={"seating": 0, "repeats": 2, "lane": "L1"}, **UNFITTED)

    def found():
        again = resumed(survey)
        return again.station, again.chainage, again.site.lane, again.site.note

    survey.take()
    survey.change_lane("L2")
    assert (survey.take().record.site.lane, found()) == ("L1", ("1", 0, "L1", ""))
    run(survey)
    survey.next_station()
    survey.take()
    survey.next_station(300.0)
    assert found() == ("3", 300, "L2", "")
    survey.describe("a manhole")
    assert found() == ("3", 300, "L2", "a manhole")
    amends = Amends(survey)
    amends.step_back()
    amends.step_back()
    amends.redo_station()
    assert found() == ("1", 0, "L1", "")
    survey = resumed(survey)
    run(survey)
    survey.next_station()
    assert (survey.station, survey.take().record.site.note) == ("3", "a manhole")


def test_a_typed_temperature_keeps_its_age_and_expires(start):
    survey = start(RIGS[0], sequence=ONE_DROP, **UNFITTED)
    survey.describe(air_temperature=21.0, surface_temperature=30.0)
    air = survey.typed["air_temperature"]
    survey.typed["air_temperature"] = air._replace(at=air.at - timedelta(hours=3))
    survey.next_station()
    survey = resumed(survey)
    site = survey.take().record.site
    assert (site.air_temperature, site.surface_temperature) == (None, 30)
    assert survey.typed["air_temperature"].age > timedelta(hours=3)


def test_skips_notes_and_lanes_reach_the_list_the_report_and_the_exports(start, tmp_path):
    survey = start(RIGS[0], sequence=ONE_DROP | {"lane": "L1"}, **UNFITTED)
    amends, store = Amends(survey), survey.store
    amends.skip("a mistake")
    amends.undo()
    run(survey)
    amends.go_on()
    survey.describe("<b>deep</b> ruts")
    amends.skip("Parked car")
    survey.plan = survey.plan.revised(sequence={"lane": "L2"})
    run(survey)
    amends.go_on()
    run(survey)
    amends.correct_lane("L3", survey.station_id, None)
    survey.refresh()
    assert survey.site.lane == "L3"
    expected = [("1", "L1", "go", None), ("2", "L1", None, "Parked car"), ("3", "L2", "no-go", None)]
    expected.append(("4", "L3", "no-go", None))
    found = [(row["station"], row["lane"], row["verdict"], row["skipped"]) for row in rows(store, "stations")]
    assert found == expected
    assert [row["not tested"] for row in rows(store)] == ["", "skipped: Parked car", "", ""]
    export(store, tmp_path / "road.json")
    (road,) = json.loads((tmp_path / "road.json").read_text(encoding="utf-8"))["surveys"]
    assert [
        tuple(map(each.get, ("name", "lane", "verdict", "skipped"))) for each in road["stations"]
    ] == expected
    assert (len(road["plans"]), road["stations"][1]["note"]) == (1, "<b>deep</b> ruts")
    for path in (tmp_path / f"road.{ending}" for ending in ("csv", "f25", "pddx")):
        export(store, path)
        assert "skipped: Parked car" in path.read_text(encoding="latin-1")
        assert len({each.station for each in read(path)}) == 3
    assert "Stations that were not tested are left out: 2." in export(store, tmp_path / "road.zip").remarks
    printed = CliRunner().invoke(cli, ["list", "--json", "--db", str(store.path)]).output
    first, *_, skip = map(json.loads, printed.splitlines())
    assert (skip["station"], skip["skipped"], skip["id"], skip.keys()) == (
        "2",
        "Parked car",
        None,
        first.keys(),
    )
    write_report(store, tmp_path / "road.html")
    report = (tmp_path / "road.html").read_text(encoding="utf-8")
    assert "different plans" not in report
    assert "Station 2 was not tested" in report
    assert "Skipped: Parked car. &lt;b&gt;deep" in report
    listed = CliRunner().invoke(cli, ["list", "--db", str(store.path)]).output
    assert "skipped: Parked car; lane L1; note: <b>deep</b> ruts" in listed


def test_a_survey_with_nothing_but_a_skip_has_its_report_and_workbook(start, tmp_path):
    survey = start(RIGS[0], **UNFITTED)
    Amends(survey).skip("Bridge")
    write_report(survey.store, tmp_path / "road.html")
    assert "Skipped: Bridge" in (tmp_path / "road.html").read_text(encoding="utf-8")
    drop(survey.instrument, 40)
    survey.keep_strays()
    write_report(survey.store, tmp_path / "road.html")
    assert "at no station, and are not used here: 1." in (tmp_path / "road.html").read_text(encoding="utf-8")
    assert export(survey.store, tmp_path / "road.xlsx").count == 0
