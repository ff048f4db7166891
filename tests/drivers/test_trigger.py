import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldinv_drivers.ring import Ring
from fieldinv_drivers.trigger import Trigger

RATE = 1000


def stream(*pulses, rest=0.0, length=4000):
    """A load with square pulses of (start, height), and a second channel that counts the samples."""
    load = np.full(length, rest)
    for start, height in pulses:
        load[start : start + 30] += height
    return np.array([load, np.arange(length)])


def new_trigger():
    return Trigger(2, {0: 1.0}, RATE, before=0.02, after=0.1, hold_off=0.5)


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


def test_the_harder_hit_of_two_load_cells_names_the_hammer():
    samples = stream((500, 1.5))
    samples[1] = stream((501, 9))[0]
    (capture,) = Trigger(2, {0: 1.0, 1: 1.0}, RATE, 0.02, 0.1, 0.5).feed(samples)
    assert capture.row == 1


def test_a_capture_that_is_cut_short_keeps_what_came_and_says_why():
    trigger = new_trigger()
    assert trigger.feed(stream((500, 5))[:, :540]) == []
    capture = trigger.cut_short("unplugged")
    assert (capture.fault, capture.samples.shape[1]) == ("unplugged", 60)
    assert trigger.cut_short("again") is None
