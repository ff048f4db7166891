"""The readings that one sensor gives: impact echo and impulse response."""

from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.errors import Withheld
from fieldinv.methods.spa.reading import USABLE_SHARE, relative
from fieldinv.model.record import MOTION_ORDER
from fieldinv.model.result import Estimate
from fieldinv.signals.gather import Gather
from fieldinv.signals.spectra import fourier, ridge, run_around
from fieldinv.signals.windows import ramp

_WIDEST_PEAK = 0.2
_ABOVE_NOISE, _ABOVE_NOISE_LATER = 6.0, 3.5
_RINGS = 2.0
_BEYOND = 1.5
_SLOWEST_SURFACE_WAVE = 1000.0
_HIGHEST_FLEXURE = 800.0
_GAIN_ERROR = 0.02


def echo_spectrum(gather: Gather, wait: float = 0.0) -> tuple[Floats, Floats]:
    """Frequencies, and the nearest sensor's amplitude over its noise, from a wait (s) after the blow."""
    shot = gather.shot
    motion, window = gather.levelled[0, gather.span], gather.taper
    if shot.load is not None:
        passed = shot.times[shot.pulse.stop - 1] + gather.distances[0] / _SLOWEST_SURFACE_WAVE + wait
        rise = (
            (shot.times[gather.span] - passed) * shot.sample_rate / max(shot.pulse.stop - shot.pulse.start, 2)
        )
        window = window * ramp(rise)
    count = 1 << (8 * len(motion)).bit_length()
    noise = max(shot.noise[0], 1e-4 * abs(motion).max()) * np.linalg.norm(window) + 1e-300
    frequencies = np.fft.rfftfreq(count, 1 / shot.sample_rate)
    usable = frequencies <= USABLE_SHARE * shot.sample_rate
    return frequencies[usable], abs(np.fft.rfft(motion * window, count))[usable] / noise


def echo_frequency(gather: Gather, band: tuple[float, float]) -> Estimate:
    """The highest peak in the band. Its interval takes in every rival that is nearly as high."""
    frequencies, amplitudes = echo_spectrum(gather)
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    peak = int((amplitudes * inside).argmax())
    hump = run_around(amplitudes >= amplitudes[peak] / np.sqrt(2), peak)
    sharp = np.ptp(frequencies[hump]) <= _WIDEST_PEAK * frequencies[peak]
    # The blow's own spectrum has humps too, but they do not outlast it.
    later = echo_spectrum(gather, _RINGS / max(frequencies[peak], band[0], 1.0))[1] * inside
    rings = hump.start <= later.argmax() < hump.stop and later.max() >= _ABOVE_NOISE_LATER
    if not (
        sharp and rings and amplitudes[peak] >= max(_ABOVE_NOISE, amplitudes[hump].max()) and inside[peak]
    ):
        raise Withheld(
            f"no echo rings between {band[0]:.0f} and {min(band[1], frequencies[-1]):.0f} Hz; "
            "the layer is too damped or too well bonded, or the hammer too soft"
        )
    if gather.shot.load is not None:
        load = abs(
            fourier(
                gather.shot.load[None],
                gather.shot.times,
                2 * np.pi * np.linspace(0, _BEYOND, 9) * frequencies[peak],
            )
        )
        if load.min() < 0.1 * load[0, 0]:
            raise Withheld(
                f"the hammer is too soft to show that no stronger echo lies above {frequencies[peak]:.0f} Hz"
            )
    rivals = frequencies[inside & (amplitudes >= 0.8 * amplitudes[peak])]
    value = float(ridge((amplitudes * inside)[:, None], frequencies)[0])
    return Estimate(
        value, min(float(rivals[0]), 0.99 * value), max(float(rivals[-1]), 1.01 * value), "frequency"
    )


@dataclass(frozen=True, eq=False)
class Oscillator:
    """One mass, spring and dashpot fitted to the flexibility spectrum, which is deflection over force."""

    frequencies: Floats
    measured: Complexes
    fitted: Complexes
    flexibility: Estimate
    damping: Estimate
    """The fraction of critical; 1 for that or more, which is no resonance at all."""


def oscillator(gather: Gather) -> Oscillator:
    shot = gather.shot
    if shot.load is None or shot.hammer is None:
        raise Withheld("it needs the hammer's load")
    if not (shot.hammer.calibrated and shot.sensors[0].calibrated):
        raise Withheld("it needs a calibrated load cell and geophone, and these are in counts")
    width = shot.pulse.stop - shot.pulse.start
    if width < 4:
        raise Withheld(
            f"a sampling rate of {shot.sample_rate:g} Hz leaves {width} samples on the pulse; sample faster"
        )
    times = shot.times - shot.times[0]
    top = min(_HIGHEST_FLEXURE, 0.9 * shot.sample_rate / width)
    if 4 / times[-1] > top:
        raise Withheld(f"a record of {1000 * times[-1]:.3g} ms is too short to show the slab's slow bending")
    frequencies = np.linspace(1 / times[-1], top, 80)
    omega = 2 * np.pi * frequencies
    ending = ramp(4 * (1 - times / times[-1]))
    load, motion = fourier(np.array([shot.load, gather.levelled[0]]) * ending, times, omega).T
    measured = motion / load / (1j * omega) ** MOTION_ORDER[shot.sensors[0].measures]
    # k - m w^2 + i c w = 1 / flexibility; weighed twice by the flexibility, its error is the flexibility's.
    terms = np.array([np.ones(len(omega)), -(omega**2), 1j * omega]).T
    weights = abs(measured) ** 2
    design, target = (
        np.concatenate([part.real, part.imag]) for part in (terms * weights[:, None], weights / measured)
    )
    sizes = np.linalg.norm(design, axis=0)
    stiffness, mass, dashpot = coefficients = np.linalg.lstsq(design / sizes, target)[0] / sizes
    if stiffness <= 0 or dashpot <= 0:
        raise Withheld("the response is not an oscillator's; check the geophone's polarity")
    fitted = 1 / (terms @ coefficients)
    error = np.hypot(np.linalg.norm(fitted - measured) / np.linalg.norm(measured), _GAIN_ERROR)
    ratio = relative(dashpot / (2 * np.sqrt(stiffness * max(mass, 1e-9))), 2 * error, "number")
    damping = Estimate(min(ratio.value, 1.0), min(ratio.low, 1.0), min(ratio.high, 1.0))
    return Oscillator(frequencies, measured, fitted, relative(1 / stiffness, error, "flexibility"), damping)
