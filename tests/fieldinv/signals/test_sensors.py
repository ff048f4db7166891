import numpy as np
import pytest
from scipy.linalg import expm
from scipy.signal import lsim

from fieldinv.model.record import Channel
from fieldinv.signals.sensors import advance, differentiate, integrate, restore
from fieldinv.signals.swing import without_swing

RATE = 5000.0
TIME = np.arange(300) / RATE


def ground(time, order=0):
    """A deflection that is still ringing at 60 ms, or its derivative."""
    step = 1e-6
    if order:
        return (ground(time + step, order - 1) - ground(time - step, order - 1)) / (2 * step)
    since = np.maximum(time - 0.006, 0)
    return 5e-4 * np.sin(2 * np.pi * 19 * since) * (1 - np.exp(-((since / 0.008) ** 3)))


def through(numerator, denominator, order, delay=0.0):
    fine = np.arange(len(TIME) * 20) / (RATE * 20)
    return lsim((numerator, denominator), ground(fine - delay, order), fine)[1][::20]


def test_a_geophone_gives_back_the_deflection_to_the_last_sample():
    resonance = 2 * np.pi * 4.5
    volts = through([1, 0, 0], [1, 2 * 0.6 * resonance, resonance**2], order=1, delay=0.00013)
    channel = Channel("d1", "velocity", natural_frequency=4.5, damping=0.6, delay=0.00013)

    assert restore(volts, RATE, channel, "deflection") == pytest.approx(ground(TIME), abs=5e-8)
    assert integrate(volts, RATE).max() < 0.85 * ground(TIME).max()


def test_a_load_loses_its_coupling_and_is_never_integrated():
    volts = through([1, 0], [1, 2 * np.pi * 0.8], order=0)
    channel = Channel("load", "force", coupling_frequency=0.8)

    assert restore(volts, RATE, channel, "acceleration") == pytest.approx(ground(TIME), abs=1e-8)


@pytest.mark.parametrize("given", range(3))
@pytest.mark.parametrize("asked", range(3))
def test_any_motion_becomes_any_other(given, asked):
    names = ["deflection", "velocity", "acceleration"]
    restored = restore(ground(TIME, given), RATE, Channel("s", names[given]), names[asked])

    assert restored == pytest.approx(ground(TIME, asked), abs=0.01 * abs(ground(TIME, asked)).max())


def test_a_channel_with_nothing_to_undo_comes_back_unchanged():
    values = ground(TIME)
    assert restore(values, RATE, Channel("d1", "deflection"), "deflection") is values


def test_the_operators_hold_close_to_the_nyquist_frequency():
    def burst(n):
        return np.exp(-(((n - 150) / 25) ** 2)) * np.sin(2 * np.pi * 0.35 * n)

    n = np.arange(300.0)
    slope = (burst(n + 1e-5) - burst(n - 1e-5)) / 2e-5

    assert advance(burst(n), 7.3) == pytest.approx(burst(n + 7.3), abs=1e-3)
    assert advance(burst(n), -2.5) == pytest.approx(burst(n - 2.5), abs=1e-3)
    assert differentiate(burst(n), 1.0) == pytest.approx(slope, abs=3e-3)
    assert integrate(slope, 1.0) == pytest.approx(burst(n), abs=1e-3)


@pytest.mark.parametrize("damping", [0.6, 1.0, 1.4])
def test_a_geophones_own_swing_is_taken_away_and_hum_is_not_mistaken_for_one(damping):
    rate, resonance = 5000, 2 * np.pi * 4.5
    times = np.arange(700) / rate
    geophone = Channel("g", "velocity", natural_frequency=4.5, damping=damping)
    state_matrix = np.array([[0, 1], [-(resonance**2), -2 * damping * resonance]])
    swing = np.array([(expm(state_matrix * time) @ [1e-3, -0.02])[0] for time in times])
    pulse = 0.02 * np.sin(np.pi * np.clip((times - 0.04) / 0.03, 0, 1)) ** 2
    assert without_swing(pulse + swing + 2e-4, rate, geophone, 190) == pytest.approx(pulse, abs=1e-7)
    early = pulse + np.random.default_rng(0).normal(0, 1e-5, 700)
    assert without_swing(early, rate, geophone, 230) is early
    for mains in (50, 60):
        noisy = (
            pulse + 1e-4 * np.sin(2 * np.pi * mains * times) + np.random.default_rng(0).normal(0, 1e-5, 700)
        )
        assert without_swing(noisy, rate, geophone, 130) is noisy


@pytest.mark.parametrize("frequency", [28, 35, 45])
def test_ground_that_rings_is_not_continued_as_a_swing(frequency):
    rng, times = np.random.default_rng(0), np.arange(700) / 5000
    geophone = Channel("g", "velocity", natural_frequency=4.5, damping=0.6)
    state_matrix = np.array([[0, 1], [-((2 * np.pi * 4.5) ** 2), -2 * 0.6 * 2 * np.pi * 4.5]])
    swing = np.array([(expm(state_matrix * time) @ [1e-3, -0.02])[0] for time in times])
    for phase in np.linspace(0, np.pi, 8):
        ground = 3e-5 * np.sin(2 * np.pi * frequency * times + phase) + rng.normal(0, 1e-5, 700)
        assert np.abs(without_swing(ground, 5000, geophone, 180)).max() < 1e-4
        assert np.abs(without_swing(ground + swing, 5000, geophone, 180)).max() < 0.5 * np.ptp(swing)
