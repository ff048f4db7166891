import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldinv_drivers.trigger import Ring, Trigger

RATE = 1000


def stream(*pulses, rest=0.0, length=4000):
    """A load with square pulses of (start, height), and a second channel that counts the samples."""
    load = np.full(length, rest)
    for start, height in pulses:
        load[start : start + 30] += height
    return np.array([load, np.arange(length)])


def new_trigger():
    return Trigger(2, {0: 1.0}, RATE, before=0.02, after=0.1, hold_off=0.5, longest_fall=0.35)


def starts(samples, block=50):
    trigger = new_trigger()
    blocks = np.array_split(samples, range(block, samples.shape[1], block), axis=1)
    captures = [capture for each in blocks for capture in trigger.feed(each)]
    for capture in captures:
        assert np.array_equal(np.diff(capture.samples[1]), np.ones(119))
    return [int(capture.samples[1, capture.before]) for capture in captures]


@given(st.lists(st.integers(0, 25), min_size=1, max_size=12))
def test_a_ring_holds_the_latest_samples_however_they_arrive(sizes):
    ring = Ring(1, 10)
    for size in sizes:
        ring.append(np.arange(ring.end, ring.end + size, dtype=float)[None])
    assert ring.between(ring.start, ring.end)[0].tolist() == list(range(max(0, sum(sizes) - 10), sum(sizes)))


def test_a_ring_refuses_samples_that_it_has_overwritten():
    ring = Ring(1, 10)
    ring.append(np.zeros((1, 25)))
    with pytest.raises(IndexError):
        ring.between(14, 20)


@pytest.mark.parametrize("block", [7, 50, 333, 4000])
def test_captures_do_not_depend_on_the_size_of_the_reads(block):
    assert starts(stream((500, 5), (2000, 5)), block) == [500, 2000]


def test_each_rebound_restarts_the_hold_off():
    assert starts(stream((500, 8), (900, 4), (1300, 2), (2000, 8))) == [500, 2000]


def test_the_level_is_measured_from_rest_and_either_way():
    assert starts(stream((500, 0.9), (1500, -1.1), (2500, 1.1), rest=3.0)) == [1500, 2500]


def test_an_impact_without_quiet_before_it_is_not_captured_nor_its_rebound():
    assert starts(stream((100, 5), (400, 3), (1500, 5))) == [1500]


def with_step(samples, start, height, stop=None):
    samples[0, start:stop] += height
    return samples


@pytest.mark.parametrize("sign", [1, -1], ids=["", "reversed load cell"])
@pytest.mark.parametrize("fall", [60, 100, 120, 200, 280, 450])
@pytest.mark.parametrize("weight", [0.9, 1.2, 2.0])
def test_the_release_of_the_weight_does_not_swallow_its_impact(sign, fall, weight):
    drop = stream((1000, 20 * sign), (1200, 10 * sign), (1320, 5 * sign))
    assert starts(with_step(drop, 1000 - fall, -weight * sign, 1400)) == [1000]


@pytest.mark.parametrize("ahead", [50, 110, 340])
def test_a_jolt_of_the_catch_gives_way_to_the_impact(ahead):
    assert starts(stream((1000 - ahead, 3), (1000, 20), (1200, 10))) == [1000]


@pytest.mark.parametrize("drop", [1300, 2500])
@pytest.mark.parametrize("ringing", [0.001, 0.05, 0.15])
def test_lowering_and_lifting_the_plate_are_no_impacts(ringing, drop):
    samples, times = stream((drop, 20)), np.arange(2400) / RATE
    samples[0, 1000:3400] += 3 * (1 - np.exp(-times / ringing) * np.cos(2 * np.pi * 12 * times))
    assert starts(samples) == [drop]


def test_a_knock_that_is_taken_for_an_impact_does_not_hide_the_real_one():
    assert starts(stream((500, 2), (900, 20), (1100, 10))) == [500, 900]


def test_a_harder_second_hit_of_a_hammer_stays_in_the_first_hits_record():
    (capture,) = Trigger(2, {0: 1.0}, RATE, 0.02, 0.1, 0.5).feed(stream((500, 2), (550, 9)))
    assert capture.samples[1, capture.before] == 500


def test_a_whole_capture_is_not_lost_to_a_break_just_after_it():
    trigger = new_trigger()
    assert trigger.feed(stream((500, 5))[:, :650]) == []
    (capture,) = trigger.cut_short("unplugged")
    assert (capture.fault, capture.samples.shape[1]) == ("", 120)


def test_the_harder_hit_of_two_load_cells_names_the_hammer():
    samples = stream((500, 1.5))
    samples[1] = stream((501, 9))[0]
    (capture,) = Trigger(2, {0: 1.0, 1: 1.0}, RATE, 0.02, 0.1, 0.5).feed(samples)
    assert capture.row == 1


def test_a_capture_that_is_cut_short_keeps_what_came_and_says_why():
    trigger = new_trigger()
    assert trigger.feed(stream((500, 5))[:, :540]) == []
    (capture,) = trigger.cut_short("unplugged")
    assert (capture.fault, capture.samples.shape[1]) == ("unplugged", 60)
    assert trigger.cut_short("again") == []
