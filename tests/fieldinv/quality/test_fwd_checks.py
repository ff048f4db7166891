import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldinv._base.errors import PlanError
from fieldinv.analysis.pipeline import check
from fieldinv.model.layers import Layer, as_table
from fieldinv.model.record import Basin, Channel, Record, Traces
from tests.fieldinv.quality import drops
from tests.fieldinv.quality.drops import PLAN, checks_of, failures

ROAD = as_table(
    [Layer(3e9, 0.15, exponent=0.2), Layer(250e6, 0.25, exponent=0.03), Layer(80e6, exponent=0.03)]
)


@pytest.fixture(scope="module")
def road():
    return drops.plain_truth(ROAD, seconds=0.075)


@pytest.fixture(scope="module")
def truths():
    return [drops.truth_of(seed) for seed in range(90)]


def made(truth, chain="deflection", fault=None, victim=0, **keys):
    return drops.record_of(truth, chain, np.random.default_rng(1), fault, victim, **keys)


def edited(record, change):
    samples = record.data.samples.copy()
    change(samples)
    return replace(record, data=replace(record.data, samples=samples))


def basin(*microns, load=40e3, offsets=drops.LINES[0], **keys):
    return Record(Basin(tuple(1e-6 * peak for peak in microns), load, offsets=offsets), **keys)


def troubles(checks):
    return {name: (check.status, check.sensors) for name, check in checks.items() if check.status != "pass"}


@pytest.mark.parametrize(
    ("planned", "recorded", "said"),
    [
        ("150 mm", None, None),
        ("225 mm", None, None),
        ("225 mm", 0.15, "though the record gives 150 mm"),
        ("300 mm", None, "give the radius as 150 mm"),
        (None, 0.45, "give the radius as 225 mm"),
    ],
)
def test_a_plate_that_is_overridden_or_given_by_its_diameter_is_warned_of(planned, recorded, said):
    record = basin(400, 300, 200, offsets=(0, 0.3, 0.6), plate_radius=recorded)
    found = checks_of(record, PLAN.revised(geometry={"plate_radius": planned} if planned else None))
    if said is None:
        assert "geometry" not in found
    else:
        assert found["geometry"].status == "warn"
        assert said in found["geometry"].message


@pytest.mark.parametrize("chain", drops.CHAINS)
def test_no_sound_drop_fails_on_any_pavement(truths, chain):
    for seed, truth in enumerate(truths):
        record = drops.record_of(truth, chain, np.random.default_rng(seed), geometry=seed % 2)
        assert failures(checks_of(record)) == [], seed


@pytest.mark.parametrize(
    "fault", ["dead", "reversed", "clipped", "runaway", "double", "cut-start", "cut-end"]
)
def test_faults_fail_on_nearly_any_pavement(truths, fault):
    trials = [found for seed, truth in enumerate(truths[:50]) if (found := drops.trial(truth, seed, fault))]
    assert np.mean([drops.is_named(checks, fault, victim) for checks, victim in trials]) > 0.9


@pytest.mark.parametrize("chain", ["deflection", "velocity", "geophone"])
@pytest.mark.parametrize("geometry", [True, False])
@pytest.mark.parametrize("fault", ["dead", "reversed", "clipped", "runaway"])
def test_on_a_road_each_faulty_sensor_fails_alone(road, chain, geometry, fault):
    for victim in range(8):
        checks = checks_of(made(road, chain, fault, victim, geometry=geometry))
        failed = {name: check.sensors for name, check in checks.items() if check.status == "fail"}
        assert failed == {drops.EXPECTED[fault]: (victim + 1,)}
        assert f"Sensor {victim + 1} " in failures(checks)[0]
        assert "repeat the drop" in failures(checks)[0]


@pytest.mark.parametrize("chain", ["deflection", "geophone"])
@pytest.mark.parametrize("fault", ["noisy", "unseated", "swapped", "misplaced"])
def test_lesser_faults_only_warn(road, chain, fault):
    checks = checks_of(made(road, chain, fault, 4))
    assert drops.is_named(checks, fault, 4)
    assert failures(checks) == []


def test_a_sound_road_has_no_warning(road):
    assert [troubles(checks_of(made(road, chain))) for chain in drops.CHAINS] == [{}] * len(drops.CHAINS)


def test_ringing_over_rock_only_warns_wherever_the_record_ends():
    lake = as_table([Layer(30e9, 0.3, 0.15, 2400), Layer(30e6, 0.8, 0.3, 1800, exponent=0.004)])
    truth = drops.plain_truth(lake, seconds=0.085)
    ends = truth.deflections[-1, 200:] / truth.deflections[-1].max()
    assert ends.min() < -0.6 < 0.6 < ends.max()
    record = made(truth)
    for count in range(200, 425, 10):
        cut = replace(record, data=replace(record.data, samples=record.data.samples[:, :count]))
        assert set(troubles(checks_of(cut))) <= {"roll-off"}


def test_a_known_limit_catches_a_single_clipped_sample(road):
    record = made(road, "geophone")
    top = np.abs(record.data.samples[3]).max()
    for limit, expected in ((top, {"clipping": ("fail", (3,))}), (1.02 * top, {})):
        channels = tuple(replace(c, limit=limit) if c.name == "d3" else c for c in record.data.channels)
        assert troubles(checks_of(replace(record, data=replace(record.data, channels=channels)))) == expected


def test_clipping_under_noise_and_of_the_load(road):
    def saturate(samples):
        samples[1] = np.minimum(road.deflections[0], 0.75 * road.deflections[0].max()) + samples[1] % 3e-6

    assert checks_of(edited(made(road), saturate))["clipping"].sensors == (1,)
    flattened = edited(made(road), lambda samples: np.minimum(samples[0], 36e3, out=samples[0]))
    assert "load cell is clipped" in failures(checks_of(flattened))[0]


def test_a_few_equal_counts_at_the_top_are_not_clipping(road):
    def level_by_chance(samples):
        top = samples[7].argmax()
        samples[7, top - 1 : top + 2] = samples[7, top]

    assert failures(checks_of(edited(made(road, "geophone"), level_by_chance))) == []


@pytest.mark.parametrize("left", [0.0, 50.0])
def test_a_dead_load_cell_is_blamed_alone(road, left):
    def silence(samples):
        samples[0] = np.random.default_rng(0).normal(0, left, samples.shape[1])

    checks = checks_of(edited(made(road), silence))
    assert troubles(checks) == {"dead": ("fail", ())}
    assert "load cell" in checks["dead"].message


def test_a_rebound_is_no_double_pulse():
    truth = drops.plain_truth(ROAD, seconds=0.25)
    for lag, status in ((250, "fail"), (600, "pass")):
        bounced = made(truth).data.samples.copy()
        bounced[:, lag:] += 0.5 * np.vstack([truth.load, truth.deflections])[:, :-lag]
        checks = checks_of(Record(replace(made(truth).data, samples=bounced)))
        assert (checks["pulse"].status, len(failures(checks))) == (status, status == "fail")


def test_a_spike_is_noise(road):
    def spike(samples):
        samples[5, 250] += 40e-6

    assert troubles(checks_of(edited(made(road), spike))) == {"noise": ("warn", (5,))}


def test_a_missing_sample_fails_unless_its_sensor_is_left_out(road):
    record = edited(made(road), lambda samples: samples[2].put([90, 91], [np.nan, np.inf]))
    assert troubles(checks_of(record)) == {"finite": ("fail", (2,))}
    assert troubles(checks_of(record, PLAN.revised(geometry={"exclude": [2]}))) == {}
    assert checks_of(basin(400, 310, np.nan, 200, 160, 110, 80, 60))["finite"].sensors == (3,)


def test_what_a_bare_basin_shows():
    sound = (400, 310, 260, 200, 160, 110, 80, 60)
    assert troubles(checks_of(basin(*sound))) == {}
    for offsets in (drops.LINES[0], None):
        for third, name in ((0.1, "dead"), (-260, "reversed")):
            faulty = basin(400, 310, third, *sound[3:], offsets=offsets)
            assert troubles(checks_of(faulty)) == {name: ("fail", (3,))}
        joint = troubles(checks_of(basin(400, 310, 260, 120, 160, 110, 80, 60, offsets=offsets)))
        assert joint["non-decreasing"] == ("warn", (5,))
    assert troubles(checks_of(basin(*(6 * peak for peak in sound)))) == {"range": ("warn", (1,))}
    assert "no load" in failures(checks_of(basin(*sound, load=0.0)))[0]


def test_slic_finds_where_a_sensor_really_is():
    offsets = np.array(drops.LINES[0])
    peaks = 400 * np.exp(-((offsets / 0.7) ** 0.9))
    offsets[4] = 0.8
    assert "Sensor 5 (800 mm) reads as if it were at 600 mm" in (
        checks_of(basin(*peaks, offsets=tuple(offsets)))["position"].message
    )


def test_the_load_against_its_target_in_the_plans_units():
    record = basin(400, 310, 260, 200, 160, 110, 80, 60, load=35e3, target_load=40e3)
    found = checks_of(record, PLAN.revised(units="us"))["load-target"]
    assert found.status == "warn"
    assert "7,870 lbf is 12 % below its target of 8,990 lbf. Raise" in found.message
    assert checks_of(record, PLAN.revised(checks={"load_target": "15 %"}))["load-target"].status == "pass"


def test_repeatability_is_judged_among_sound_drops_at_one_level():
    peaks = np.array([400, 310, 260, 200, 160, 110, 80, 60.0])
    others = [basin(*peaks), basin(*peaks), basin(*2 * peaks, load=53e3), basin(*peaks[:7], 0)]
    earlier = [check(record) for record in others]
    assert troubles(checks_of(basin(*1.02 * peaks, load=40.8e3), earlier=earlier)) == {}
    heavier = checks_of(basin(*1.05 * peaks, load=42e3), earlier=earlier)
    assert troubles(heavier) == {"load-repeatability": ("warn", ())}
    softer = checks_of(basin(412, *peaks[1:]), earlier=earlier)
    assert troubles(softer) == {"deflection-repeatability": ("warn", (1,))}
    assert "load-repeatability" not in checks_of(basin(*peaks, load=27e3), earlier=earlier)


def test_the_plan_hardens_softens_and_turns_off(road):
    noisy, dead = made(road, fault="noisy", victim=3), made(road, fault="dead", victim=3)
    assert check(noisy, PLAN.revised(checks={"fail": ["Noise"]})).verdict == "retest"
    assert troubles(checks_of(noisy, PLAN.revised(checks={"off": "noise"}))).get("noise") is None
    assert troubles(checks_of(dead, PLAN.revised(checks={"warn": ["dead"]}))) == {"dead": ("warn", (4,))}
    cut = edited(made(road, fault="cut-end"), lambda samples: samples[1].fill(0))
    assert checks_of(cut, PLAN.revised(checks={"warn": ["pulse"]}))["dead"].status == "fail"
    with pytest.raises(PlanError, match="did you mean 'roll-off'"):
        PLAN.revised(checks={"off": ["rolloff"]})
    with pytest.raises(PlanError, match="only one of"):
        PLAN.revised(checks={"off": ["noise"], "fail": ["noise"]})


@pytest.mark.filterwarnings("error")
@settings(max_examples=200)
@given(st.integers(0, 2**32), st.integers(16, 200), st.integers(1, 9), st.booleans(), st.booleans())
def test_any_numbers_at_all_get_an_answer(seed, count, sensors, has_load, geometry):
    rng = np.random.default_rng(seed)
    kinds = (
        lambda: np.zeros(count),
        lambda: np.full(count, np.nan),
        lambda: rng.normal(size=count),
        lambda: rng.normal(size=count).cumsum(),
        lambda: np.arange(count) ** 2.0,
        lambda: np.exp(-(((np.arange(count) - rng.integers(count)) / rng.uniform(0.1, 30)) ** 2)),
    )
    samples = np.array(
        [kinds[min(rng.integers(9), 5)]() * rng.choice([-1e-4, 1e-4, 1e-4]) for _ in range(sensors + 1)]
    )
    offsets = rng.integers(-1, 7, sensors) * 0.3
    measures = rng.choice(["deflection", "velocity", "acceleration"])
    channels = [Channel(f"d{i}", measures, offset=x if geometry else None) for i, x in enumerate(offsets)]
    first = Channel("load", "force", 1e8) if has_load else channels[0]
    peaks = Basin(tuple(samples[1:, count // 2]), samples[0, 0], offsets=tuple(offsets) if geometry else None)
    for data in (Traces(samples, rng.choice([1.0, 500.0, 5e3, 1e6]), (first, *channels)), peaks):
        assert json.dumps(check(Record(data)).as_json(), allow_nan=False)
