"""Undo what a sensor and its input did to a signal.

A record stops while the ground still moves, so dividing spectra would wrap its end onto its start.
Both responses are high-pass filters whose inverses are sums of running integrals, and those need
only the quiet before the event. Everything here therefore stays in the time domain.
"""

from functools import cache

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.record import MOTION_ORDER, Channel, Motion

# Kaiser-windowed sinc kernels of this half-length are good to 0.1 % up to 0.4 of the sample rate.
_REACH = 16
_KAISER_SHAPE = 10.0
_TAPS = np.arange(-_REACH, _REACH + 1)
# The square term of the cubic that best fits the samples nearest an end.
_CURVATURE = np.linalg.pinv(np.vander(np.arange(_REACH), 4))[1]


def restore(values: Floats, sample_rate: float, channel: Channel, motion: Motion) -> Floats:
    """Return what the ground or the load really did: (samples,), in SI.

    With s = i w, an input coupled at wc passes s / (s + wc), and a geophone of resonance w0 and damping z
    passes s^2 / (s^2 + 2 z w0 s + w0^2). Their inverses are 1 + wc / s and 1 + 2 z w0 / s + w0^2 / s^2,
    and each 1 / s is a running integral.

    Parameters
    ----------
    values
        (samples,): one channel in SI, with the baseline removed, starting at rest.
    sample_rate
        Hz.
    channel
        Says what the values measure, and which geophone response, AC coupling and delay they carry.
    motion
        The motion wanted. A load channel ignores it.
    """
    if channel.coupling_frequency:
        values = values + 2 * np.pi * channel.coupling_frequency * integrate(values, sample_rate)
    if channel.natural_frequency:
        resonance = 2 * np.pi * channel.natural_frequency
        once = integrate(values, sample_rate)
        twice = integrate(once, sample_rate)
        values = values + 2 * (channel.damping or 0.0) * resonance * once + resonance**2 * twice
    if not channel.is_load:
        steps = MOTION_ORDER[motion] - MOTION_ORDER[channel.measures]
        for _ in range(abs(steps)):
            values = (differentiate if steps > 0 else integrate)(values, sample_rate)
    return advance(values, channel.delay * sample_rate) if channel.delay else values


def integrate(values: Floats, sample_rate: float) -> Floats:
    """The running integral of a band-limited signal, zero at the first sample."""
    steps = _filtered(values, _one_step_integrator())[:-1]
    return np.concatenate([[0.0], np.cumsum(steps)]) / sample_rate


def differentiate(values: Floats, sample_rate: float) -> Floats:
    """The derivative of a band-limited signal."""
    kernel = _interpolator(1e-4) - _interpolator(-1e-4)
    return _filtered(values, kernel / (kernel @ _TAPS)) * sample_rate


def advance(values: Floats, samples: float) -> Floats:
    """Move a signal earlier by any number of samples. What was not recorded is continued smoothly."""
    whole = round(samples)
    if whole:
        margin = abs(whole)
        values = _continued(values, margin)[margin + whole : margin + whole + len(values)]
    return _filtered(values, _interpolator(samples - whole))


def _interpolator(position: float) -> Floats:
    """The weights of the neighbouring samples in the value at a fraction of a sample from now."""
    distance = _TAPS - position
    # Without its pedestal the window ends at zero; a step there would put the derivative's gain off.
    window = np.i0(_KAISER_SHAPE * np.sqrt(1 - (distance / (_REACH + 1)) ** 2)) - 1
    kernel = np.sinc(distance) * window
    return kernel / kernel.sum()


@cache
def _one_step_integrator() -> Floats:
    nodes, weights = np.polynomial.legendre.leggauss(4)
    return weights / 2 @ np.array([_interpolator((node + 1) / 2) for node in nodes])


def _filtered(values: Floats, kernel: Floats) -> Floats:
    return np.correlate(_continued(values, _REACH), kernel, mode="valid")


def _continued(values: Floats, count: int) -> Floats:
    """Lengthen both ends, keeping the value, the slope and the curvature there."""
    longer = np.pad(values, count, mode="reflect", reflect_type="odd")
    if len(values) > _REACH:
        squares = np.minimum(np.arange(1, count + 1), _REACH) ** 2
        longer[:count] += 2 * (_CURVATURE @ values[:_REACH]) * squares[::-1]
        longer[-count:] += 2 * (_CURVATURE @ values[: -_REACH - 1 : -1]) * squares
    return longer
