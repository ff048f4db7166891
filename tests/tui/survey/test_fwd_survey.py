import time

import numpy as np
import pytest

from fieldinv import invert_stored
from fieldinv._base.errors import Cancelled, FieldinvError, PlanError, StoreError
from fieldinv.survey.field.session import Session
from fieldinv.survey.field.unattended import run_station
from fieldinv_hil_sim import gps
from fieldinv_hil_sim import ground as road
from fieldinv_hil_sim.bench import Cue
from fieldinv_tui.survey.rigs import default_plan
from tests.trailers import UNFITTED

RIGS = ["sim:fwd-ni", "sim:fwd-serial"]
ONE_DROP = {"seating": 0, "repeats": 1}


def eventually(find, seconds=30):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, f"nothing came in {seconds} s"
        time.sleep(0.01)
    return found


def resumed(survey):
    return Session(survey.instrument, survey.store, survey.plan)


PRESETS = pytest.param(
    RIGS[0],
    {"layer": default_plan("fwd").as_dict()["layer"]},
    id="presets",
)


@pytest.mark.parametrize(("rig", "changes"), [*((rig, {}) for rig in RIGS), PRESETS])
def test_the_whole_rig_recovers_the_road_and_finds_its_weak_stretch(start, rig, changes):
    survey, verdicts = start(rig, sequence=ONE_DROP, **changes), []
    for _ in range(5):
        (result,) = run_station(survey)
        load, *truth = survey.instrument.simulator.trailer.truth.histories.values()
        peaks = np.max(truth, axis=1)
        assert np.all(np.abs(result.deflections - peaks) < 0.01 * peaks + 2e-6)
        assert result.load == pytest.approx(load.max(), rel=0.005)
        # The drawing's thicknesses are off by up to 4.5 %, and the asphalt's modulus goes as their cube.
        for (name, modulus), share in zip(
            road.moduli_at(survey.chainage).items(), (0.14, 0.1, 0.05), strict=True
        ):
            found = result.parameters[f"{name}.modulus"]
            if changes:  # the presets expect stress dependence, which the simulator's road lacks
                assert 0.95 * found.low <= modulus <= 1.05 * found.high
            else:
                assert found.value == pytest.approx(modulus, rel=share)
        site = survey.store.record(result.id).site
        assert (site.latitude, site.longitude) == pytest.approx(gps.position_at(site.chainage), abs=1e-6)
        verdicts.append(survey.verdict().verdict)
        survey.next_station()
    assert verdicts == ["go", "go", "no-go", "no-go", "go"]


FAILED_CHECKS = {
    "unseated": ("noise", "Sensor 3"),
    "dead": ("dead", "Sensor 3"),
    "reversed": ("reversed", "Sensor 3"),
    "swapped": ("position", "swapped"),
    "clipped": ("clipping", "Sensor 3"),
    "double-hit": ("pulse", "Double pulse"),
}


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.parametrize("fault", FAILED_CHECKS)
def test_a_faulty_drop_fails_its_check_is_kept_as_rejected_and_is_repeated(start, rig, fault):
    survey = start(rig, fault, sequence=ONE_DROP, **UNFITTED)
    bad, good = run_station(survey)
    name, words = FAILED_CHECKS[fault]
    assert any((c.name, c.status) == (name, "fail") and words in c.message for c in bad.checks)
    assert (bad.verdict, good.verdict, survey.verdict().verdict) == ("retest", "go", "go")
    assert [bool(entry.rejected) for entry in survey.store.entries()] == [True, False]


@pytest.mark.parametrize(
    ("rig", "fault", "words"),
    [
        *((rig, "no-trigger", "No trigger") for rig in RIGS),
        *((rig, "overflow", "Buffer overflow") for rig in RIGS),
        *((rig, "cable-pulled", "Check its cable") for rig in RIGS),
        *((rig, "busy", "is busy") for rig in RIGS),
        ("sim:fwd-serial", "lost-byte", "byte was lost"),
    ],
)
def test_a_fault_of_the_stream_is_told_and_the_survey_goes_on(start, rig, fault, words):
    survey, told = start(rig, fault, sequence=ONE_DROP, **UNFITTED), []
    *bad, good = run_station(survey, told.append)
    assert words in "".join(told) + "".join(result.reason for result in bad)
    assert {result.verdict for result in bad} <= {"retest"}
    assert [entry.id for entry in survey.store.entries() if not entry.rejected] == [good.id]
    assert good.verdict == survey.verdict().verdict == "go"


def test_a_fault_that_never_clears_stops_the_survey_with_everything_stored(start, monkeypatch):
    survey = start("sim:fwd-ni", sequence=ONE_DROP)
    survey.instrument.connect()
    trailer = survey.instrument.simulator.trailer
    act = trailer.act
    monkeypatch.setattr(trailer, "act", lambda cue: (survey.instrument.inject("dead"), act(cue)))
    with pytest.raises(FieldinvError, match="8 tries in a row"):
        list(run_station(survey))
    assert (survey.store.count(), survey.verdict().verdict) == (8, "retest")


def test_the_sequence_runs_through_its_loads_and_a_rejected_drop_is_asked_for_again(start):
    survey = start("sim:fwd-ni", sequence={"loads": ["30 kN", "50 kN"], "repeats": 2})
    prompts, taken = [], []
    while not survey.finished and len(taken) < 10:
        prompts.append(survey.step.prompt)
        taken.append(survey.take())
    assert prompts == [
        "Seating drop 1 of 1",
        *(f"Drop {n} of 4 at {kn}.0 kN" for n, kn in enumerate((30, 30, 50, 50), 1)),
    ]
    assert [each.result.load for each in taken[1:]] == pytest.approx([30e3, 30e3, 50e3, 50e3], rel=0.02)
    assert survey.step.prompt == "Drop 5 (extra) at 50.0 kN"
    survey.visit.decide(taken[1].id, "operator", "a truck passed")
    assert resumed(survey).step.prompt == survey.step.prompt == "Drop 4 of 4 at 30.0 kN"
    survey.visit.decide(taken[1].id, None)
    assert survey.finished


def test_a_survey_resumes_with_what_was_stored_but_not_analysed(start):
    survey = start("sim:fwd-ni", sequence={"repeats": 2, "start": "1 km", "spacing": "-10 m"})
    survey.take()
    first = survey.take()
    survey = resumed(survey)
    assert (survey.station, survey.unanalysed) == ("1", [first.id])
    assert [result.drop for result in run_station(survey)] == [1, 2]
    survey = resumed(survey)
    assert (survey.station, survey.chainage, survey.taken) == ("2", 990, [])


def test_a_record_that_the_store_refused_is_stored_by_the_next_take(start, monkeypatch):
    survey, refused = start("sim:fwd-ni", sequence=ONE_DROP), []

    def full_disk(record, *_, **__):
        refused.append(record)
        raise StoreError("the disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(survey.store, "write_record", full_disk)
        with pytest.raises(StoreError):
            survey.take()
    assert np.array_equal(survey.store.record(survey.take().id).data.samples, refused[0].data.samples)


def test_leaving_a_dead_sensor_out_brings_its_drop_back(start):
    survey = start("sim:fwd-ni", "dead", sequence=ONE_DROP)
    taken = survey.take()
    assert (bool(taken.rejected), survey.verdict().verdict) == (True, "retest")
    survey.plan = survey.plan.revised(geometry={"exclude": [3]})
    invert_stored(survey.store, taken.id, survey.plan)
    survey.refresh()
    assert survey.store.result(taken.id).verdict == survey.verdict().verdict == "go"
    assert survey.finished


def test_notes_stay_at_their_station_and_temperatures_carry_on(start):
    survey = start("sim:fwd-ni", sequence=ONE_DROP)
    first = survey.take()
    survey.describe("patched [b]here", air_temperature=21.0)
    survey.next_station()
    sites = [survey.store.record(each.id).site for each in (first, survey.take())]
    assert [(site.note, site.air_temperature) for site in sites] == [("patched [b]here", 21), ("", 21)]


def test_waiting_can_be_cancelled(start):
    survey = start("sim:fwd-ni", "no-trigger", sequence=ONE_DROP)
    with pytest.raises(Cancelled):
        survey.take(cancelled=lambda: True)
    assert survey.store.count() == 0


def test_drops_made_during_an_analysis_are_kept_at_their_station(start):
    survey = start("sim:fwd-ni", sequence=ONE_DROP)
    results = run_station(survey)
    next(results)
    recorder = survey.instrument.connect()
    survey.instrument.simulator.trailer.act(Cue())
    eventually(lambda: recorder.waiting)
    assert [(result.station, result.drop) for result in results] == [("1", 2)]


def test_a_tap_shows_on_its_own_channel(start):
    instrument = start("sim:fwd-ni").instrument

    def tapped():
        instrument.tap("d4")
        time.sleep(0.1)
        return [level.name for level in instrument.levels() if level.state != "quiet"]

    assert eventually(tapped) == ["d4"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"test": "spa"}, "rig makes fwd tests"), ({"geometry": {"offsets": ["0 m", "1 m"]}}, "9 sensors")],
)
def test_a_plan_that_cannot_suit_the_rig_is_refused_before_the_first_drop(start, changes, message):
    with pytest.raises(PlanError, match=message):
        start("sim:fwd-ni", **changes)


@pytest.mark.parametrize("rig", RIGS)
def test_a_seed_gives_the_same_samples(start, rig):
    first, second = (start(rig).instrument.capture(Cue()).data.samples for _ in range(2))
    assert np.array_equal(first, second)
