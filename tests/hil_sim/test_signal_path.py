"""The simulated signal path against closed forms and data-sheet figures that the drivers had no part in."""

import numpy as np
import pytest

from fieldinv.forward.response import histories
from fieldinv.model.layers import as_table
from fieldinv_hil_sim import ground
from fieldinv_hil_sim import ground as road
from fieldinv_hil_sim.bench import Bench, Cue, SimulatedSensor
from fieldinv_hil_sim.impacts import Impact, impact_of
from fieldinv_hil_sim.ni.modules import coerced_rate, module_named
from fieldinv_hil_sim.signal_path import AnalogInput, volts_of
from fieldinv_hil_sim.signals import Signals

RATE = 10_000
HAVERSINE = np.sin(np.pi * np.clip((np.arange(1000) - 50) / 250, 0, 1)) ** 2
LOAD_CELL = SimulatedSensor("s", "0", "force", 1.0)


def through(sensor, history, **settings):
    return volts_of(Impact({"s": history}, 0.025), [AnalogInput(sensor, 5, 24, 0, **settings)], RATE, None)[
        0
    ][0]


def test_a_millimetre_in_25_ms_gives_3_6_volts_from_an_ideal_geophone():
    assert through(SimulatedSensor("s", "0", "velocity", 28.8), 1e-3 * HAVERSINE).max() == pytest.approx(
        3.62, abs=0.01
    )


def test_plain_integration_of_a_geophone_reads_a_fifth_low():
    geophone = SimulatedSensor("s", "0", "velocity", 1.0, natural_frequency=4.5, damping=0.6)
    assert 0.75 < through(geophone, HAVERSINE).cumsum().max() / RATE < 0.82


def test_half_a_hertz_of_coupling_takes_two_percent_off_a_peak():
    assert through(LOAD_CELL, HAVERSINE, coupling_frequency=0.5).max() == pytest.approx(0.981, abs=0.001)


def test_a_delay_shows_the_event_later():
    assert through(LOAD_CELL, HAVERSINE, delay=0.004).argmax() == HAVERSINE.argmax() + 40


@pytest.mark.parametrize(
    ("models", "wanted", "rate"),
    [
        (["NI 9234"], 20_000, 25_600),
        (["NI 9234"], 100, 51_200 / 31),
        (["NI 9237"], 9_000, 10_000),
        (["NI 9237", "NI 9234"], 10_000, 10_240),
        (["NI 9215"], 110_000, None),
    ],
)
def test_rates_are_coerced_as_the_modules_do(models, wanted, rate):
    assert coerced_rate([module_named(model) for model in models], wanted) == rate


def test_samples_are_seeded_rounded_and_limited_and_carry_hum():
    def sampled(seed):
        signals = Signals(
            [AnalogInput(None, 5, 16, 1e-3)], RATE, np.random.default_rng(seed), real_time=False
        )
        signals.add(np.full((1, 10), 9.0), 0, 0)
        return signals.take(RATE + 10)[0]

    volts = sampled(1)
    assert np.array_equal(volts, sampled(1))
    assert not np.array_equal(volts, sampled(2))
    assert volts.max() == 5 * 32767 / 32768
    assert np.array_equal(volts * 32768 / 5, np.rint(volts * 32768 / 5))
    assert np.abs(np.fft.rfft(volts[10:]))[1:].argmax() + 1 == 50


def test_the_weight_rebounds_ever_sooner_and_softer():
    bench = Bench("fwd", "ni", (LOAD_CELL, SimulatedSensor("d", "1", "velocity", 1.0)))
    times, sizes = np.array(impact_of(Cue(), bench, 5000, np.random.default_rng(0)).repeats).T
    assert np.all(np.diff(times, 2) < 0)
    assert np.all(np.diff(sizes) < 0)
    assert 0.1 < times[1] < 0.4


@pytest.mark.parametrize(("rate", "samples", "offsets"), [(5000, 140, (0.0, 1.5)), (25_600, 16, (0.2, 3.0))])
def test_interpolating_the_ground_between_frequencies_costs_nothing(rate, samples, offsets):
    load = np.sin(np.pi * np.clip((np.arange(1200) - 48) / samples, 0, 1)) ** 2
    found = ground.deflections(50, load, rate, offsets, 0.05, rate / 2)[:, :400]
    exact = histories(as_table(road.layers_at(50)), 0.05, offsets, load[:400], rate)
    assert np.all(np.abs(found - exact).max(axis=1) < 0.01 * np.abs(exact).max(axis=1))


def test_the_road_is_clearly_weak_at_its_third_and_fourth_stations_only():
    subgrades = np.array([road.moduli_at(25 * station)["subgrade"] for station in range(20)])
    assert np.flatnonzero(subgrades < 90e6).tolist() == [2, 3]
    assert subgrades[2:4].max() < 45e6
