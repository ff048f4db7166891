"""The fundamental Lamb waves of a free plate, which the top layer of a pavement nearly is."""

from typing import Literal, TypeAlias

import numpy as np

from fieldinv._base.arrays import Floats

Mode: TypeAlias = Literal["A0", "S0"]
MODES: tuple[Mode, ...] = ("A0", "S0")

_TRIALS = 200
"""Velocities scanned for the first change of sign. A judgement: under 3 % apart, closer than two roots lie.
"""
_HALVINGS = 24
"""Of that bracket, which leaves about nine digits."""


def lamb_velocities(
    frequencies: Floats, vs: Floats | float, poisson: float, thickness: float, mode: Mode
) -> Floats:
    """The phase velocity of a free plate's fundamental bending (A0) or stretching (S0) wave.

    It is the slowest root of Rayleigh and Lamb's equation, for a half thickness h:

        tan(q h) / tan(p h) = -(4 k^2 p q / (q^2 - k^2)^2)^(+1 for S0, -1 for A0)

    with k = w / c, p^2 = (w / Vp)^2 - k^2 and q^2 = (w / Vs)^2 - k^2.

    Parameters
    ----------
    frequencies : (frequencies,), Hz
    vs : one number or (frequencies,), m/s
    thickness : m

    Returns
    -------
    (frequencies,), m/s
    """
    gamma = (0.5 - poisson) / (1 - poisson)
    half_phase = (np.pi * frequencies * thickness / vs)[:, None]
    # Each is the slowest root of its family, and slower than the wave in a thin plate.
    ratios = np.geomspace(1e-2 if mode == "A0" else 0.8, 2.02 * np.sqrt(1 - gamma), _TRIALS)
    signs = _determinant(ratios, half_phase, gamma, mode) > 0
    first = (signs[:, 1:] != signs[:, :1]).argmax(axis=1)[:, None]
    low, high = ratios[first], ratios[first + 1]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        below = (_determinant(middle, half_phase, gamma, mode) > 0) == signs[:, :1]
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return vs * low[:, 0]


def rayleigh_ratio(poisson: float) -> float:
    """The Rayleigh wave's velocity over Vs.

    Its square is the least real root of x^3 - 8 x^2 + (24 - 16 g) x + 16 (g - 1), with g = (Vs / Vp)^2.
    """
    gamma = (0.5 - poisson) / (1 - poisson)
    roots = np.roots([1, -8, 24 - 16 * gamma, 16 * (gamma - 1)])
    return float(np.sqrt(roots.real[abs(roots.imag) < 1e-9].min()))


def _determinant(ratio: Floats, half_phase: Floats, gamma: float, mode: str) -> Floats:
    """Rayleigh and Lamb's equation, free of poles, for c / Vs and the shear phase across half the plate."""
    k2 = ratio**-2.0
    p2, q2 = gamma - k2, 1 - k2
    (cos_p, sin_p), (cos_q, sin_q) = _waves(p2, half_phase), _waves(q2, half_phase)
    if mode == "S0":
        return (q2 - k2) ** 2 * cos_p * sin_q + 4 * k2 * p2 * sin_p * cos_q
    return (q2 - k2) ** 2 * sin_p * cos_q + 4 * k2 * q2 * sin_q * cos_p


def _waves(square: Floats, half_phase: Floats) -> tuple[Floats, Floats]:
    """cos(p h) and sin(p h) / p. Where p is imaginary both are divided by the first, which would overflow."""
    root = np.sqrt(abs(square)) + 1e-30
    travels = square > 0
    phase = root * half_phase
    return np.where(travels, np.cos(phase), 1.0), np.where(travels, np.sin(phase), np.tanh(phase)) / root
