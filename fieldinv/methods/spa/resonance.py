"""Impulse response: the slab as one mass on a spring and a dashpot."""

from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.errors import Withheld
from fieldinv.methods.spa.reading import relative
from fieldinv.model.record import MOTION_ORDER
from fieldinv.model.result import Estimate
from fieldinv.signals.gather import Gather
from fieldinv.signals.spectra import fourier
from fieldinv.signals.windows import ramp

_HIGHEST_FLEXURE = 800.0
"""Hz. Above it a slab no longer moves as one mass on a spring; the usual limit of the test."""
_GAIN_ERROR = 0.02
"""The load cell's and the geophone's calibrations together."""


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
        raise Withheld("the record does not hold the hammer's load")
    if not (shot.hammer.calibrated and shot.sensors[0].calibrated):
        raise Withheld("the load cell or the geophone is in counts, and both must be calibrated")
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
        raise Withheld("the slab does not move as a mass on a spring would; check the geophone's polarity")
    fitted = 1 / (terms @ coefficients)
    error = np.hypot(np.linalg.norm(fitted - measured) / np.linalg.norm(measured), _GAIN_ERROR)
    ratio = relative(dashpot / (2 * np.sqrt(stiffness * max(mass, 1e-9))), 2 * error, "number")
    damping = Estimate(min(ratio.value, 1.0), min(ratio.low, 1.0), min(ratio.high, 1.0))
    return Oscillator(frequencies, measured, fitted, relative(1 / stiffness, error, "flexibility"), damping)
