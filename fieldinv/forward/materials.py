"""How each layer's stiffness depends on frequency.

Frequencies are angular and may be complex, w - i sigma with sigma >= 0, under the time factor
exp(+iwt). Poisson's ratio is constant, so both wave speeds disperse alike.
"""

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.model.layers import REFERENCE_FREQUENCY, Property, shear_modulus

_LN10 = np.log(10.0)
_REFERENCE = 2 * np.pi * REFERENCE_FREQUENCY
# A curve continued to log(i f) is causal, but its magnitude drops by this much of its curvature.
_CURVATURE = (np.pi / (2 * _LN10)) ** 2 / 2
_ARMS_A_DECADE = 1.2
"""Maxwell arms for each tenfold of frequency. A judgement: each relaxes over about a decade."""
_CURVE = (Property.ALPHA, Property.BETA, Property.GAMMA, Property.SHIFT)


def shear_moduli(table: Floats, omega: Complexes) -> Complexes:
    """(layers, frequencies), Pa: the complex shear modulus of a layer table at `omega` (rad/s)."""
    return shear_modulus(table)[:, None] * dispersion(table, omega)


def dispersion(table: Floats, omega: Complexes) -> Complexes:
    """The complex modulus over the 30 Hz modulus.

    (1 + 2i damping) (i f / 30 Hz)^exponent, times the master curve's ratio for a layer that has one.

    Parameters
    ----------
    table : (layers, properties), see `model.layers`
    omega : (frequencies,), rad/s

    Returns
    -------
    (layers, frequencies)
    """
    logarithm = table[:, Property.EXPONENT, None] * np.log(1j * omega / _REFERENCE)
    for layer in np.flatnonzero(table[:, Property.ALPHA]):
        logarithm[layer] += _relative_curve(table[layer], omega)[0]
    return (1 + 2j * table[:, Property.DAMPING, None]) * np.exp(logarithm)


def equivalent_exponent(damping: Floats) -> Floats:
    """The exponent n of the causal power law that has the phase of a hysteretic damping ratio b.

    The phases of (i f)^n and of 1 + 2ib are equal when n = (2 / pi) atan(2 b).
    """
    return 2 / np.pi * np.arctan(2 * damping)


def sensitivity(rows: Floats, column: Property, omega: Complexes) -> Complexes | Floats | float:
    """d ln(complex shear modulus) / d(property), for rows (layers, properties) of a table at `omega` (rad/s).

    It broadcasts to (layers, frequencies). Young's modulus is held fixed when Poisson's ratio moves.
    """
    values = rows[:, column, None]
    if column == Property.MODULUS:
        return 1 / values
    if column == Property.POISSON:
        return -1 / (1 + values)
    if column == Property.DAMPING:
        return 2j / (1 + 2j * values)
    if column == Property.EXPONENT:
        return np.log(1j * omega / _REFERENCE)
    if column in _CURVE:
        return np.array([_relative_curve(row, omega)[1 + _CURVE.index(column)] for row in rows])
    return 0.0


def _relative_curve(row: Floats, omega: Complexes) -> Complexes:
    """(5, frequencies): ln(E* / |E*(30 Hz)|), then its derivatives by alpha, beta, gamma and shift.

    Hadidi (2007, eq. 5-4) gives only the magnitude: log10 |E*| = delta + alpha L, with
    L = 1 / (1 + exp(beta + gamma x)) and x = log10(f) + shift. Putting i f for f adds the phase that
    causality demands, and adding `_CURVATURE` times d2L/dx2 to L restores the magnitude.
    """
    alpha, beta, gamma, shift = row[list(_CURVE)]
    reduced = np.log10(1j * np.append(omega, _REFERENCE) / (2 * np.pi)) + shift
    level = 1 / (1 + np.exp(beta + gamma * reduced))
    first = -level * (1 - level)
    second, third = -first * (1 - 2 * level), first * (1 - 6 * level + 6 * level**2)
    shape = level + _CURVATURE * gamma**2 * second
    slope = alpha * (first + _CURVATURE * gamma**2 * third)
    by_gamma = reduced * slope + 2 * alpha * _CURVATURE * gamma * second
    curves = _LN10 * np.array([alpha * shape, shape, slope, by_gamma, gamma * slope])
    return curves[:, :-1] - curves[:, -1:].real


def fit_relaxation(table: Floats, frequency: float, duration: float) -> tuple[Floats, Floats, Floats]:
    """Each layer's modulus as a spring beside Maxwell arms, which can be stepped in time.

    E*(s) / E(30 Hz) = relaxed + sum arm s / (s + rate), with s = iw, by non-negative least squares.

    Parameters
    ----------
    frequency
        The highest to be matched, Hz.
    duration
        Of the record, s, which sets the lowest.

    Returns
    -------
    relaxed : (layers,)
    arms : (arms, layers)
    rates : (arms,), 1/s
    """
    if not table[:, [Property.DAMPING, Property.EXPONENT, Property.ALPHA]].any():
        return np.ones(len(table)), np.empty((0, len(table))), np.empty(0)
    from scipy.optimize import nnls

    slowest, fastest = 1 / duration, 2 * np.pi * frequency
    # A record that ends cannot tell lower frequencies apart, which a shift off the real axis expresses.
    laplace = 2 * slowest + 1j * np.geomspace(slowest, fastest, 30)
    arms = 1 + int(np.ceil(_ARMS_A_DECADE * np.log10(2 * fastest / slowest)))
    rates = np.geomspace(slowest, 2 * fastest, arms)
    shapes = np.column_stack([np.ones_like(laplace), laplace[:, None] / (laplace[:, None] + rates)])
    targets = dispersion(table, -1j * laplace)
    # Hysteretic damping is not causal. The power law of the same phase matches it in the middle of the band.
    exponent = equivalent_exponent(table[:, Property.DAMPING, None])
    targets *= (3 * laplace / (1j * fastest)) ** exponent
    ones = np.repeat([1.0, 0.0], len(laplace))
    fitted = np.transpose([nnls(np.vstack([r.real, r.imag]), ones)[0] for r in shapes / targets[..., None]])
    return fitted[0], fitted[1:], rates
