import pytest

from fieldinv._base.errors import PlanError
from fieldinv.survey.field.session import Session
from fieldinv.survey.field.unattended import run_station
from fieldinv_hil_sim import ground as road

SHORT_LINE = {"positions": 3, "repeats": 2}


def strike_all(survey):
    while not survey.needs_stack:
        blow = survey.take()
        assert not blow.rejected
        assert blow.id < 200, "the line never ends"


def offsets_of(taken):
    return [channel.offset for channel in taken.record.data.channels[1:]]


@pytest.mark.parametrize("rig", ["sim:walkaway-ni", "sim:walkaway-serial"])
def test_an_interrupted_line_resumes_and_is_stacked_into_one_gather(start, rig):
    survey = start(rig, sequence=SHORT_LINE)
    assert (survey.step.prompt, survey.preview()) == ("Strike at 0.1 m: blow 1 of 2", None)
    for _ in range(3):
        survey.take()
    survey = Session(survey.instrument, survey.store, survey.plan)
    assert survey.step.prompt == "Strike at 0.2 m: blow 2 of 2"
    assert "gather" in [panel.name for panel in survey.preview().panels]
    strike_all(survey)
    assert offsets_of(survey.stack()) == [0.1, 0.2, 0.3]
    assert [entry.role for entry in survey.store.entries()] == ["blow"] * 6 + ["test"]
    assert survey.finished


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("double-hit", "double hit"),
        ("clipped", "clipped"),
        ("dead", "dead"),
        ("reversed", "unlike the earlier"),
        ("unseated", "unlike the earlier"),
        ("swapped", ""),
        ("cable-pulled", "cut short"),
    ],
)
def test_a_bad_blow_is_stored_turned_away_and_asked_for_again(start, fault, words):
    survey = start("sim:walkaway-ni", sequence=SHORT_LINE)
    survey.take()
    survey.instrument.inject(fault)
    taken = survey.take()
    assert words in taken.rejected
    assert survey.store.entry(taken.id).rejected == taken.rejected
    assert survey.step.prompt == "Strike at 0.1 m: blow 2 of 2"


def test_a_blow_that_failed_a_check_still_fails_after_a_restart(start):
    survey = start("sim:walkaway-ni", "clipped", sequence=SHORT_LINE)
    survey.take()
    (taken,) = Session(survey.instrument, survey.store, survey.plan).taken
    assert [(check.status, "clipped" in check.message) for check in taken.checks] == [("fail", True)]


def test_a_bad_first_blow_cannot_turn_the_good_ones_away_for_ever(start):
    survey = start("sim:walkaway-ni", "reversed", sequence=SHORT_LINE)
    list(run_station(survey))
    assert survey.taken[0].rejected
    assert survey.finished


def test_redoing_an_offset_retires_the_stack_made_from_it(start):
    survey = start("sim:walkaway-ni", sequence=SHORT_LINE)
    strike_all(survey)
    first = survey.stack()
    survey.redo(survey.taken[-2])
    assert survey.step.prompt == "Strike at 0.3 m: blow 1 of 2"
    assert survey.store.entry(first.id).rejected
    strike_all(survey)
    assert survey.stack().record.drop == 2


def test_a_line_must_step_outwards(start):
    with pytest.raises(PlanError, match="step away"):
        start("sim:walkaway-ni", geometry={"offsets": ["0.2 m", "0.1 m"]})


def assert_recovers_the_asphalt(result):
    asphalt = road.layers_at(0)[0]
    assert result.parameters["asphalt.modulus"].value == pytest.approx(asphalt.modulus, rel=0.05)
    assert result.parameters["asphalt.thickness"].value == pytest.approx(asphalt.thickness, rel=0.05)
    assert (result.verdict, result.misfit < 0.03) == ("go", True)


def test_a_walkaway_recovers_the_asphalt(start):
    """An SPA's is among the app's tests."""
    survey = start("sim:walkaway-serial", sequence={"repeats": 1, "positions": 20})
    (result,) = run_station(survey)
    assert_recovers_the_asphalt(result)
    assert survey.store.count() == 21
