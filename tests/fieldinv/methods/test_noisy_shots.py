"""The gathers in inputs/hammer lie on ground with a Vs of 205.8 m/s over the top 10 m."""

import json
from dataclasses import replace

import numpy as np
import pytest

import fieldinv
from fieldinv.signals.gather import Gather
from fieldinv.signals.shots import shots
from tests.fieldinv.signals.test_gather import EVEN, SPEED, findings, gather_of, plane_wave
from tests.hammer_records import HAMMER_INPUTS, beside_traffic, in_rumble, without_lead_in

SOIL = fieldinv.load_plan(HAMMER_INPUTS / "soil.toml")
REPEATS = [HAMMER_INPUTS / f"traffic-{number}.sgy" for number in range(1, 6)]


@pytest.mark.parametrize("name", ["traffic-wrong-verdict", "traffic-crash", "traffic-1", "traffic-2"])
def test_the_window_and_the_band_leave_the_traffic_out(name):
    (record,) = fieldinv.read(HAMMER_INPUTS / f"{name}.sgy")
    gather = Gather(shots(record.data)[0], SOIL.window)
    assert 13 < gather.band[0] < 20
    assert gather.band[1] == pytest.approx(38, abs=1)
    assert 0 < gather.shot.times[gather.arrivals.start] < gather.shot.times[gather.arrivals.stop] < 0.6


@pytest.mark.parametrize("seed", range(8))
def test_rumble_is_neither_the_ridge_nor_a_reversed_trace_though_nothing_precedes_the_trigger(seed):
    record = beside_traffic(plane_wave(EVEN, centre=45), np.random.default_rng(seed), 0.5)
    assert gather_of(record).ridge_velocities[1:-3] == pytest.approx(SPEED, rel=0.1)
    assert "polarity" not in findings(record)


def test_rumble_from_behind_the_source_is_not_the_band_though_nothing_precedes_the_trigger(reference):
    (record,) = fieldinv.read(reference / "data" / "wghs" / "14.dat")
    (shot,) = shots(record.data)
    struck = shot.times >= 0
    travelled = shot.times[struck] - shot.distances[:, None] / 130
    for seed in range(6):
        frequencies, phases = np.random.default_rng(seed).uniform([3, 0], [9, 7], (40, 2)).T
        rumble = np.sin(2 * np.pi * frequencies * travelled[..., None] + phases).sum(axis=-1)
        motions = shot.motions[:, struck] + 0.15 * abs(shot.motions[-1]).max() * rumble
        assert Gather(replace(shot, start=0.0, motions=motions), SOIL.window).band[1] > 35, seed


@pytest.mark.parametrize(("speed", "fade"), [(140, np.inf), (140, 0.5), (330, 0.5)])
def test_rumble_that_lulls_or_dies_away_is_not_the_blows_longest_wave(speed, fade):
    clean = plane_wave(EVEN, centre=45)
    for seed in range(12):
        gather = gather_of(in_rumble(clean, np.random.default_rng(seed), 0.3, speed, fade=fade))
        assert gather.ridge_velocities[1:-3] == pytest.approx(SPEED, rel=0.1), seed
        assert gather.band[0] < 30, seed


def test_a_real_shot_with_no_lead_in_passes_when_clean_and_is_not_failed_in_rumble(reference):
    """The five shots stacked give 208 m/s, and the limit is 180."""
    clean, other = (
        without_lead_in(fieldinv.read(reference / "data" / "wghs" / f"{n}.dat")[0]) for n in (11, 12)
    )
    assert fieldinv.invert(clean, SOIL).verdict == "go"
    result = fieldinv.invert(in_rumble(other, np.random.default_rng([5, 1]), 0.6, 130, (3, 9)), SOIL)
    found = result.quantities["vs_average"]
    assert result.verdict != "no-go"
    assert found.low < 208 < found.high


def test_an_average_far_below_what_noisy_waves_see_is_not_judged():
    plan = SOIL.revised(layer=None, seismic={"depth": "30 m"})
    result = fieldinv.invert(fieldinv.read(HAMMER_INPUTS / "traffic-wrong-verdict.sgy")[0], plan)
    assert result.verdict == "unsure"
    assert "too little to judge the top 30.0 m" in result.reason


def test_offsets_in_millimetres_are_not_fitted_as_soil():
    (record,) = fieldinv.read(HAMMER_INPUTS / "offsets-in-mm.sgy")
    with pytest.raises(fieldinv.FieldinvError, match="faster than in any ground; check the units"):
        fieldinv.invert(record, SOIL.revised(layer=None))


def test_a_short_line_in_rumble_has_no_reversed_trace(reference):
    (record,) = fieldinv.read(reference / "inputs" / "hammer" / "short-line-rumble.sgy")
    assert not fieldinv.check(record, SOIL).failed


def test_rumble_alone_is_hardly_ever_taken_for_a_wave():
    gathers = (gather_of(beside_traffic(plane_wave(), np.random.default_rng(n), 100)) for n in range(100))
    assert sum(each.is_only_noise or each.is_one_wavelength for each in gathers) >= 98


@pytest.mark.parametrize("seed", [1, 10, 54])
def test_noise_alone_gives_no_verdict(seed):
    record = beside_traffic(plane_wave(), np.random.default_rng(seed), 100)
    result = fieldinv.invert(record, SOIL.revised(layer=[{"name": "soil", "material": "subgrade"}]))
    assert result.verdict in ("unsure", "retest")
    assert "reversed" not in result.reason


def test_noisy_repeats_are_stacked_and_each_is_kept_beside_the_stack(run, tmp_path):
    db = tmp_path / "site.db"
    printed = run("invert", *REPEATS, "--plan", HAMMER_INPUTS / "soil.toml", "--db", db, "--json")
    result = json.loads(printed.stdout)
    found = result["quantities"]["vs_average"]
    assert (result["verdict"], found["value"]) == ("go", pytest.approx(205.8, rel=0.02))
    assert found["low"] < 205.8 < found["high"]
    with fieldinv.Store(db) as store:
        *kept, stack = store.entries()
        assert [each.role for each in kept] == ["blow"] * 5
        assert [each.id for each in store.stations()] == [stack.station_id]
        assert store.blows(stack.id) == [each.id for each in kept]
        for entry, path in zip(kept, REPEATS, strict=True):
            assert entry.source == path.name
            assert np.array_equal(store.record(entry.id).data.samples, fieldinv.read(path)[0].data.samples)


def test_a_depth_and_a_rule_are_plan_enough_on_soil():
    plan = SOIL.revised(layer=None)
    result = fieldinv.invert(fieldinv.read(HAMMER_INPUTS / "traffic-wrong-verdict.sgy")[0], plan)
    found = result.quantities["vs_average"]
    assert (result.verdict, found.value) == ("go", pytest.approx(205.8, rel=0.02))
    assert found.low < 205.8 < found.high


def test_a_real_shot_that_sees_half_the_depth_holds_the_stacks_answer(reference):
    """The five shots stacked give 208 m/s."""
    (record,) = fieldinv.read(reference / "data" / "wghs" / "14.dat")
    found = fieldinv.invert(beside_traffic(record, np.random.default_rng(1), 0.5), SOIL).quantities[
        "vs_average"
    ]
    assert 150 < found.low < 208 < found.high < 300
