"""From a few complex frequencies to time histories, as one matrix product.

The load is multiplied by exp(-sigma t) and the response by exp(sigma t). That moves the poles of
lightly damped ground off the axis, and lets the period T be little longer than the record:

    u(t) = 2 / T * Re sum H(w_n) F(w_n) (i w_n)^order exp(i w_n t),    w_n = 2 pi (n + 1/2) / T - i sigma

H is the compliance, and F the load's Fourier transform.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.signals.windows import ramp

_PERIOD = 1.5
"""T over the record's length. A judgement: longer needs more frequencies, and shorter magnifies more the
errors at the record's end.
"""
_WRAP_DECAY = 6.5
"""sigma T. What rings on after one period comes back exp(-6.5), or 0.15 %, as large."""
_FEWEST_FREQUENCIES = 8
"""Where the search for enough frequencies begins. A judgement: no pulse is carried by fewer."""
_FLAT_SHARE = 0.6
"""Of the band, which the taper leaves untouched. A judgement between ringing and wasted frequencies."""
_ACAUSAL_NODES = 6
"""Frequencies on the imaginary axis. A judgement: the compliance is smooth there."""


@dataclass(frozen=True, eq=False)
class Synthesis:
    """The frequencies at which a compliance is needed, and the matrix that turns it into histories."""

    omega: Complexes
    """(frequencies,), rad/s."""
    basis: Floats
    """(2 frequencies, outputs): rows for the real and the imaginary part of the compliance, in turn."""

    def __call__(self, compliance: Complexes) -> Floats:
        """(..., outputs), m / s^order, for a compliance (..., frequencies) in m/N."""
        return compliance.view(np.float64) @ self.basis


def synthesise(
    load: Floats,
    sample_rate: float,
    order: int = 0,
    *,
    hysteretic: bool = False,
    operator: Floats | None = None,
    tolerance: float = 1e-3,
    highest: float = np.inf,
) -> Synthesis:
    """Choose the frequencies for a load history, and fold the load into a basis.

    Parameters
    ----------
    load : (samples,), N, starting at rest
    sample_rate : Hz
    order
        0 for deflection, 1 for velocity, 2 for acceleration.
    hysteretic
        Whether any layer has hysteretic damping, which is not causal and needs a few frequencies more.
    operator
        Samples x outputs: a window, a filter or anything else linear that is to be applied to the histories.
    tolerance
        Frequencies are added until the load itself comes through the operator this well (RMS over peak).
    highest
        No frequency above this is used, Hz.
    """
    length = 2 * ceil(_PERIOD * len(load) / 2)
    period, time = length / sample_rate, np.arange(length) / sample_rate
    sigma = _WRAP_DECAY / period
    faded = np.concatenate([load, load[-1] * ramp(np.linspace(1, 0, length - len(load)))])
    # Half-integer harmonics: none is wasted on zero frequency.
    omega = (np.arange(length // 2) + 0.5) * 2 * np.pi / period - 1j * sigma
    carrier = np.exp(1j * omega[0] * time)
    spectrum = np.fft.fft(faded / carrier)[: length // 2] * (1j * omega) ** order * 2 / length

    def passed(weights: Floats) -> Floats:
        history = (np.fft.ifft(spectrum[: len(weights)] * weights, length) * carrier).real[: len(load)]
        return history if operator is None else history @ operator

    wanted = passed(np.ones(len(omega)))
    if operator is None:
        allowed = tolerance * np.sqrt(len(load)) * np.abs(wanted).max()
    else:
        allowed = 2 * tolerance * np.linalg.norm(wanted)
    most = min(max(_FEWEST_FREQUENCIES, int(min(len(omega), highest * period))), len(omega))
    count = min(_FEWEST_FREQUENCIES, len(omega))
    while count < most and np.linalg.norm(passed(_taper(count)) - wanted) > allowed:
        count = min(count + 1 + count // 16, most)
    omega, weights = omega[:count], _taper(count) if count < len(omega) else 1.0
    waves = (spectrum[:count] * weights)[:, None] * np.exp(1j * np.outer(omega, time[: len(load)]))
    if hysteretic:
        rates, rows = _acausal(faded, time, len(load), sigma, order)
        omega, waves = np.concatenate([omega, -1j * rates]), np.vstack([waves, -1j * rows])
    basis = np.stack([waves.real, -waves.imag], axis=1).reshape(-1, len(load))
    return Synthesis(omega, basis if operator is None else basis @ operator)


def _taper(count: int) -> Floats:
    """Ends the spectrum gently, since exp(sigma t) would magnify the ringing of a sharp end."""
    return ramp((1 - (np.arange(count) + 0.5) / (count + 0.5)) / (1 - _FLAT_SHARE))


def _acausal(load: Floats, time: Floats, samples: int, sigma: float, order: int) -> tuple[Floats, Floats]:
    """Rates y, and the history that each Im H(-iy) adds.

    Hysteretic damping jumps across the imaginary axis, so moving the contour off the real axis
    leaves an integral along it; the sum over harmonics cuts that off with a Fermi factor.
    """
    period = len(time) * time[1]
    nodes = np.cos(np.pi * (np.arange(_ACAUSAL_NODES) + 0.5) / _ACAUSAL_NODES)
    points, widths = np.polynomial.legendre.leggauss(48)
    reach = 2.5 * sigma
    rates = reach * (points + 1) / 2
    growth = np.exp(np.outer(rates, time))
    strength = (load / growth).sum(axis=1) * time[1] * rates**order / (1 + np.exp((rates - sigma) * period))
    interpolation = np.linalg.solve(np.vander(nodes).T, np.vander(points, _ACAUSAL_NODES).T)
    rows = (interpolation * strength * widths * reach / (2 * np.pi)) @ growth[:, :samples]
    return reach * (nodes + 1) / 2, rows
