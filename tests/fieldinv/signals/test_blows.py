from dataclasses import replace

import numpy as np
import pytest

from fieldinv._base.errors import AnalysisError
from fieldinv.analysis.pipeline import check
from fieldinv.model.plan import Plan
from fieldinv.model.record import Channel, Record, Traces
from fieldinv.quality.blows import check_blow
from fieldinv.signals.shot_files import stack_files
from fieldinv.signals.stacking import stack_blows
from tests.hammer_records import haversine

RATE, COUNT, BEFORE = 25600, 1000, 128


def ringing(load, offset, frequency=1500):
    times = np.arange(COUNT) / RATE - offset / 500
    echo = np.sin(2 * np.pi * frequency * times) * np.exp(-times / 2e-3) * (times > 0)
    return np.convolve(load, echo)[:COUNT] / 10


def blow(
    seed, offset=1.0, force=1.0, width=5e-4, late=0.0, second=0.0, frequency=1500, gain=1.0, hammer="hammer"
):
    lead = BEFORE / RATE + late - 0.1 * width
    load = force * (haversine(width, RATE, COUNT, lead) + second * haversine(width, RATE, COUNT, lead + 4e-3))
    noise = np.random.default_rng(seed).normal(0.02, 0.001, (2, COUNT))
    samples = (np.array([load, gain * ringing(load, offset, frequency)]) + noise).clip(-5, 5)
    channels = Channel(hammer, "force", 1000, limit=5), Channel("a1", "acceleration", 10, offset, limit=5)
    return Record(Traces(samples, RATE, channels, -BEFORE / RATE), "walkaway", role="blow")


def failures(record, earlier=()):
    return [check.name for check in check_blow(record, earlier) if check.status == "fail"]


@pytest.mark.parametrize("change", [{}, {"force": 0.6}, {"force": 2, "width": 3.5e-4}, {"late": 3e-5}])
def test_sound_blows_of_any_strength_and_length_are_accepted(change):
    assert failures(blow(1, **change), [blow(2), blow(3)]) == []


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"second": 0.25}, "double-hit"),
        ({"gain": 50}, "clipping"),
        ({"force": 7, "gain": 0.1}, "clipping"),
        ({"force": 0.2}, "strength"),
        ({"force": -1}, "strength"),
        ({"gain": 0}, "response"),
        ({"late": 5e-3}, "trigger"),
        ({"frequency": 2200}, "coherence"),
        ({"gain": -1}, "coherence"),
    ],
)
def test_a_bad_blow_is_turned_away_for_its_own_fault(change, name):
    assert failures(blow(1, **change), [blow(2), blow(3)])[0] == name


def test_a_stack_lines_blows_up_on_the_load_and_evens_their_strength():
    rng = np.random.default_rng(0)
    blows = [
        blow(seed, offset, force=offset * rng.uniform(1, 1.5), late=rng.uniform(0, 1.5 / RATE))
        for seed, offset in enumerate([2.0, 1.0] * 4)
    ]
    stack = stack_blows(blows)
    load, *rows = stack.data.samples
    assert (stack.role, stack.findings) == ("test", ())
    assert [channel.offset for channel in stack.data.channels] == [None, 1.0, 2.0]
    assert stack.data.start + load.argmax() / RATE == pytest.approx(0, abs=1e-9)
    for row, offset in zip(rows, (1.0, 2.0), strict=True):
        expected = ringing(load / 100, offset)[: len(row)]
        assert np.linalg.norm(row - expected) < 0.03 * np.linalg.norm(expected)


def test_an_spa_stack_puts_the_sharper_hammer_first_with_its_tip():
    low = replace(blow(1, width=2e-3, frequency=300, gain=0.2, hammer="low"), test="spa", plate_radius=0.025)
    high = replace(blow(2, hammer="high"), test="spa", plate_radius=0.005)
    stack = stack_blows([high, low])
    assert [channel.name for channel in stack.data.channels] == ["high", "a1", "low", "a1"]
    assert stack.plate_radius == 0.005


def test_a_stack_of_blows_that_disagree_is_doubted():
    assert "repeat poorly" in str(stack_blows([blow(1), blow(2, frequency=1650)]).findings[0])


def test_nothing_to_stack_is_an_error():
    with pytest.raises(AnalysisError, match="no blows"):
        stack_blows([])


def shot(source, offsets=(1.0, 2.0), frequency=1500, size=1.0):
    load = haversine(5e-4, RATE, COUNT, 1e-3)
    channels = tuple(Channel("g", "velocity", size, offset) for offset in offsets)
    rows = [ringing(load, offset, frequency) for offset in offsets]
    return Record(Traces(np.array(rows), RATE, channels), "walkaway", source=source)


def test_only_files_that_repeat_a_shot_are_stacked():
    records = [shot("a"), shot("far", (2.0, 3.0)), shot("b", size=3), shot("other", frequency=2500)]
    stacked = stack_files(records)
    assert [record.source for record in stacked] == ["a + b", "far", "other"]
    assert stacked[0].data.samples == pytest.approx(2 * records[0].data.samples)
    assert len(stack_files([shot("a"), replace(shot("b"), station="2")])) == 2
    assert stack_files(records, Plan.from_dict({"seismic": {"stack": False}})) == records


def test_echo_traces_from_points_that_look_alike_stay_apart():
    echo = shot("a", (1.0,))
    echo = replace(echo, test="spa", data=replace(echo.data, channels=(Channel("a", "acceleration"),)))
    assert len(stack_files([echo, replace(echo, source="b")])) == 2


def test_a_file_for_each_offset_makes_one_walkaway():
    (line,) = stack_files([shot(f"{n}.dat", (float(x),)) for n, x in enumerate((1, 1, 2, 3))])
    assert [channel.offset for channel in line.data.channels] == [1, 2, 3]


def noisy_shot(seed, ceiling=np.inf):
    """Its first trace is cut flat at this share of its peak."""
    record = shot(f"{seed}.dat", (1.0, 2.0, 3.0, 4.0))
    samples = record.data.samples + np.random.default_rng(seed).normal(0, 1e-3, (4, COUNT))
    samples[0] = samples[0].clip(*(ceiling * abs(samples[0]).max() * np.array([-1, 1])))
    return replace(record, data=replace(record.data, samples=samples))


def failed(record, **plan):
    found = check(record, Plan.from_dict({"test": record.test, **plan})).checks
    return [(each.name, each.sensors) for each in found if each.status == "fail"]


def test_stacking_files_does_not_hide_a_clipped_one():
    (sound,), (spoilt,) = (stack_files([noisy_shot(1), noisy_shot(2, ceiling)]) for ceiling in (np.inf, 0.5))
    assert (failed(sound), failed(spoilt)) == ([], [("clipping", (1,))])
    assert failed(spoilt, geometry={"exclude": [1]}) == []


def test_a_stack_keeps_the_faults_of_its_blows():
    assert stack_blows([replace(blow(1), faults=("cut short",)), blow(2)]).faults == ("cut short",)


@pytest.mark.parametrize("test", ["walkaway", "spa"])
def test_a_sample_that_is_not_a_number_fails_the_record(test):
    record = replace(noisy_shot(1), test=test)
    samples = record.data.samples.copy()
    samples[2, 300] = np.nan
    assert ("finite", (3,)) in failed(replace(record, data=replace(record.data, samples=samples)))


def test_shots_left_apart_say_why_and_the_plan_can_force_them_together():
    records = [shot("a"), shot("other", frequency=2500)]
    assert (
        stack_files(records)[1]
        .findings[0]
        .text.startswith("not stacked with a: their waves correlate by only")
    )
    forced = Plan(test="walkaway", seismic={"stack": True})
    assert [record.source for record in stack_files(records, forced)] == ["a + other"]
    slower = replace(records[0], data=replace(records[0].data, sample_rate=RATE / 2))
    assert "differ in sampling" in str(stack_files([records[0], slower], forced)[1].findings[0])
