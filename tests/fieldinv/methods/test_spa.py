import json
from dataclasses import replace

import numpy as np
import pytest

from fieldinv.analysis.pipeline import check, invert
from fieldinv.io.readers import read
from fieldinv.model.layers import Layer, as_table
from fieldinv.model.plan import load_plan
from fieldinv.model.record import Channel, Record, Traces
from tests.hammer_records import haversine, plan_of, road_off_its_presets, spa
from tests.studies.hammer_roads import trial

SLAB = as_table(
    [Layer(35e9, 0.22, 0.18, 2400, 0.005), Layer(4e8, 0.3, damping=0.02), Layer(1.5e8, damping=0.02)]
)
CONCRETE = plan_of("spa", "concrete")


@pytest.fixture(scope="module")
def flexible(cases):
    folder = cases / "spa-flexible"
    plan = load_plan(folder / "plan.toml")
    return read(folder / "record.csv", plan)[0], plan, json.loads((folder / "truth.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def slab():
    return spa(SLAB, np.random.default_rng(0), rate=2e5, count=400, pulse=8e-5, noise=0.001, highest=35e3)


def changed(record, samples, **fields):
    return replace(record, data=replace(record.data, samples=samples, **fields))


def withheld(result, name):
    assert name not in result.quantities
    return next(note for note in result.notes if name in note.partition(" not given: ")[0])


@pytest.mark.parametrize("method", ["waveform", "spectrum"])
def test_the_flexible_pavement(flexible, method):
    record, plan, truth = flexible
    found = invert(record, plan, method=method).parameters
    for name, value in truth.items():
        assert found[name].low < value < found[name].high
        assert not name.startswith("asphalt") or found[name].value == pytest.approx(value, rel=0.03)


def test_gains_offsets_and_a_late_load_cell_change_nothing(flexible):
    record, plan, truth = flexible
    samples = record.data.samples * np.array([[3], [0.1], [7], [-2], [1], [40]]) + 500
    samples[0] = 0.7 * samples[0] + 0.3 * np.roll(samples[0], 1)
    result = invert(changed(record, samples), plan)
    assert result.method == "waveform"
    assert result.parameters["asphalt.modulus"].value == pytest.approx(truth["asphalt.modulus"], rel=0.01)


@pytest.mark.parametrize(("least", "verdict"), [("8 GPa", "go"), ("14 GPa", "no-go")])
def test_a_quick_reading_can_decide(flexible, least, verdict):
    record, plan, _ = flexible
    assert invert(record, plan.revised(accept=[{"quantity": "usw.modulus", "min": least}])).verdict == verdict


def test_a_rule_on_a_withheld_reading_is_unsure(flexible):
    record, plan, _ = flexible
    result = invert(record, plan.revised(accept=[{"quantity": "ie.thickness", "min": "100 mm"}]))
    assert (result.verdict, result.reason[:29]) == ("unsure", "ie.thickness cannot be judged")


def test_readings_withheld_for_one_reason_share_a_note(flexible):
    notes = check(*flexible[:2]).notes
    assert len({note.partition(" not given: ")[2] for note in notes}) == len(notes)
    assert any(note.startswith("ie.frequency and ie.thickness are not given: ") for note in notes)


def test_a_plan_without_layers_is_judged_on_the_readings_alone(flexible):
    record, plan, _ = flexible
    result = invert(
        record, plan.revised(layer=None, accept=[{"quantity": "sasw.velocity", "min": "100 m/s"}])
    )
    assert (result.verdict, result.method, result.parameters) == ("go", None, {})


def test_a_double_hit_and_a_dead_sensor_are_retests(flexible):
    record, plan, _ = flexible
    doubled, dead = record.data.samples.copy(), record.data.samples.copy()
    doubled += 0.4 * np.roll(doubled, 100, axis=1)
    dead[4] = 0
    assert "double hit" in invert(changed(record, doubled), plan).reason
    assert "a4" in invert(changed(record, dead), plan).reason


def test_the_readings_on_a_slab_hold_its_properties(slab):
    vs = np.sqrt(35e9 / 2.36 / 2400)
    truth = {
        "ubw.vp": (vs * np.sqrt(0.82 / 0.32), 0.15),
        "usw.velocity": (vs / (1.13 - 0.16 * 0.18), 0.03),
        "usw.modulus": (35e9, 0.06),
        "sasw.velocity": (vs / (1.13 - 0.16 * 0.18), 0.05),
        "ie.thickness": (0.22, 0.05),
    }
    found = check(slab, CONCRETE).quantities
    for name, (value, within) in truth.items():
        assert found[name].low < value < found[name].high
        assert found[name].value == pytest.approx(value, rel=within)


def test_readings_that_need_faster_sampling_are_withheld():
    slow = spa(SLAB, np.random.default_rng(0), rate=2e4, count=100, pulse=2e-4, noise=0.001)
    result = check(slow, CONCRETE)
    for name in ("ubw.vp", "usw.velocity", "ie.frequency"):
        assert "sampling rate of 20000 Hz" in withheld(result, name)


@pytest.mark.parametrize("damping", [0.15, 0.6])
def test_impulse_response_recovers_an_oscillator(damping):
    rate, stiffness, resonance = 1e4, 4e8, 2 * np.pi * 90
    load = 5e3 * haversine(2e-3, rate, 1500, 0.01)
    s = 2j * np.pi * np.fft.rfftfreq(6000, 1 / rate)
    mobility = s / stiffness / (1 + 2 * damping * s / resonance + (s / resonance) ** 2)
    velocity = np.fft.irfft(np.fft.rfft(load, 6000) * mobility)[:1500]
    channels = Channel("low", "force"), Channel("g1", "velocity", offset=0.1)
    record = Record(Traces(np.array([load, velocity]), rate, channels), "spa")
    found = check(record, CONCRETE.revised(seismic={"slab_length": "4 m"})).quantities
    assert found["ir.stiffness"].value == pytest.approx(stiffness, rel=0.01)
    assert found["ir.damping"].value == pytest.approx(damping, rel=0.02)
    assert found["ir.modulus"].value == pytest.approx(2 * 1.35 * 0.65 * stiffness / 8, rel=0.01)
    assert "slab_length" in withheld(check(record, CONCRETE), "ir.modulus")


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("F-08", 6100, 6300), ("F-20", 4200, 4400), ("H-10", 8600, 10800), ("L-20", 8600, 10800)],
)
def test_fhwas_impact_echoes(reference, name, low, high):
    (record,) = read(reference / "data" / "impact-echo" / f"{name}.txt")
    assert low < check(record).quantities["ie.frequency"].value < high


def test_presets_leave_the_truth_inside_the_intervals():
    record, plan, truth = road_off_its_presets("spa", 5)
    found = invert(record, plan).parameters
    assert all(found[name].low < value < found[name].high for name, value in truth.items())
    assert found["base.modulus"].high < 1.3 * found["base.modulus"].low


def test_geophones_find_a_water_table():
    made = trial("spa", 0, 2)
    result = invert(made.record, made.plan)
    assert result.misfit < 0.05
    assert {name: result.parameters[name].value for name in made.truth} == pytest.approx(made.truth, rel=0.15)
    assert result.quantities["water_table_depth"].value == pytest.approx(2.1, rel=0.1)
