"""Every route to an analysis applies the same rules."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fieldinv import invert_stored, reanalyse
from fieldinv._base.errors import AnalysisError
from fieldinv.store import Calibration
from fieldinv.survey.batch import Batch
from fieldinv.survey.fits import Analysis, RecordFit
from fieldinv.survey.update import Order, update
from fieldinv_drivers.calibration import calibration_of
from tests.fieldinv.store.made import failed

ONE_DROP = {"seating": 0, "repeats": 1}
NO_LAYERS = {"layer": None, "accept": [{"quantity": "d0", "max": "900 um"}]}

ROUTES = {
    "an order": lambda survey, plan: update(survey.store, survey.id, [Order(Analysis(plan), [1])]),
    "invert_stored": lambda survey, plan: invert_stored(survey.store, 1, plan),
    "reanalyse": lambda survey, plan: reanalyse(survey.store.path, plan, jobs=1),
    "reanalyse --again": lambda survey, plan: reanalyse(survey.store.path, plan, jobs=1, again=True),
    "invert --db": lambda survey, plan: Batch(
        lambda *_: [survey.store.record(1)], plan, inverting=True, db=survey.store.path
    ).run([Path("file")], bool),
}
every_route = pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)


def scaled(survey, factor, rows=slice(1, None)):
    sensors = calibration_of(survey.instrument.rig, "").sensors[rows]
    return Calibration("new.toml", tuple(each._replace(scale=factor * each.scale) for each in sensors))


@every_route
def test_a_drop_counts_while_its_dead_sensor_is_left_out(start, route):
    survey = start("sim:fwd-ni", "dead", sequence=ONE_DROP, **NO_LAYERS)
    survey.take()
    seen = []
    for plan in (survey.plan.revised(geometry={"exclude": [3]}), survey.plan):
        route(survey, plan)
        survey.refresh()
        entry = survey.store.entry(1)
        seen.append((entry.rejection, entry.counts, entry.station_verdict, survey.finished))
        assert survey.verdict().verdict == entry.station_verdict
    assert seen == [(None, True, "go", True), ("check", False, "retest", False)]


@every_route
def test_no_analysis_overrules_the_operator_whatever_the_words(start, route):
    survey = start("sim:fwd-ni", sequence=ONE_DROP, **NO_LAYERS)
    survey.store.reject(survey.take().id, "Failed a check: my own")
    route(survey, survey.plan)
    assert (survey.store.entry(1).rejection, survey.store.station(1).verdict) == ("operator", None)


@every_route
def test_a_drop_that_could_not_be_analysed_counts_once_it_can(start, route, monkeypatch):
    def refuse(*_, **__):
        raise AnalysisError("it lacks something")

    survey = start("sim:fwd-ni", sequence=ONE_DROP, **NO_LAYERS)
    with monkeypatch.context() as patch:
        patch.setattr("fieldinv.survey.fits.RecordFit.solve", refuse)
        survey.take()
        with pytest.raises(AnalysisError):
            survey.analyse()
        assert not reanalyse(survey.store, survey.plan, jobs=1).failures
    assert (survey.store.entry(1).rejection, survey.finished) == ("unanalysable", False)
    route(survey, survey.plan)
    assert survey.store.entry(1).counts


@every_route
def test_a_recalibration_stays(start, route):
    survey = start("sim:fwd-ni", sequence=ONE_DROP, **NO_LAYERS)
    survey.take()
    survey.analyse()
    first = survey.store.result(1)
    for expected in ((1, 0), (0, 1)):
        done = reanalyse(survey.store.path, survey.plan, jobs=1, calibration=scaled(survey, 1.07))
        assert (done.analysed, done.already_done) == expected
    route(survey, survey.plan.revised(indices={"load": "50 kN"}))
    _, _, last = survey.store.results(1)
    assert last.deflections == pytest.approx([1.07 * peak for peak in first.deflections])
    assert "new.toml" in last.notes[-1]
    assert survey.store.record(1).data.channels == survey.taken[0].record.data.channels


def test_recalibrations_add_up_reach_later_drops_and_can_be_undone(start):
    survey = start("sim:fwd-ni", sequence=ONE_DROP, **NO_LAYERS)
    store = survey.store

    def factors(record_id):
        pairs = zip(
            RecordFit.load(store, record_id).record.data.channels, store.record(1).data.channels, strict=True
        )
        return pytest.approx([now.scale / recorded.scale for now, recorded in pairs][1:4])

    survey.take()
    store.recalibrate(survey.id, scaled(survey, 1.02, slice(1, 3)))
    store.recalibrate(survey.id, scaled(survey, 1.01, slice(2, 3)))
    with_the_old_rig = survey.take()
    assert (factors(1), factors(with_the_old_rig.id)) == ([1.02, 1.01, 1],) * 2
    assert "new.toml" in with_the_old_rig.result.notes[-1]
    record = store.record(1)
    channels = tuple(replace(each, scale=1.05 * each.scale) for each in record.data.channels)
    with_a_newer_rig = store.add(replace(record, data=replace(record.data, channels=channels)))
    assert factors(with_a_newer_rig) == [1.05] * 3
    store.recalibrate(survey.id, scaled(survey, 1))
    assert (factors(1), RecordFit.load(store, 1).remarks) == ([1, 1, 1], ())


@pytest.mark.parametrize(
    ("rig", "sequence"), [("sim:walkaway-ni", {"positions": 4, "repeats": 2}), ("sim:spa-ni", {"repeats": 1})]
)
def test_a_recalibration_reaches_a_stack_through_its_own_blows(start, rig, sequence):
    survey = start(rig, "clipped", sequence=sequence)
    while not survey.needs_stack:
        assert survey.take().id < 20
    stack = survey.stack()
    assert survey.store.blows(stack.id) == [each.id for each in survey.taken[:-1] if not each.rejected]
    survey.store.recalibrate(survey.id, scaled(survey, 1.1, slice(-1, None)))
    serial = survey.instrument.rig.channels[-1].serial
    factors = np.array([[1.1 if each.serial == serial else 1] for each in stack.record.data.channels])
    assert factors.max() == 1.1
    expected = factors * stack.record.data.samples
    assert np.allclose(
        RecordFit.load(survey.store, stack.id).record.data.samples, expected, rtol=1e-9, atol=1e-9
    )


def test_a_failed_stack_never_comes_back_beside_its_successor(start):
    survey = start("sim:spa-ni", sequence={"repeats": 1})
    blow = survey.take()
    survey.take()
    first = survey.stack()
    survey.store.reject(first.id, "it failed", "check")
    survey.store.add_result(first.id, failed())
    survey.refresh()
    survey.redo(blow)
    assert survey.store.entry(first.id).rejection == "superseded"
    assert survey.store.statuses(survey.id) == []
