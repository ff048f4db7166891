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
_CURVE = (Property.ALPHA, Property.BETA, Property.GAMMA, Property.SHIFT)


def shear_moduli(table: Floats, omega: Complexes) -> Complexes:
    """The complex shear modulus (Pa), one row a layer and one column a frequency."""
    return shear_modulus(table)[:, None] * dispersion(table, omega)


def dispersion(table: Floats, omega: Complexes) -> Complexes:
    """The complex modulus over the 30 Hz modulus, one row a layer and one column a frequency."""
    logarithm = table[:, Property.EXPONENT, None] * np.log(1j * omega / _REFERENCE)
    for layer in np.flatnonzero(table[:, Property.ALPHA]):
        logarithm[layer] += _relative_curve(table[layer], omega)[0]
    return (1 + 2j * table[:, Property.DAMPING, None]) * np.exp(logarithm)


def equivalent_exponent(damping: Floats) -> Floats:
    """The exponent n of the causal power law that has the phase of a hysteretic damping ratio b.

    The phases of (i f)^n and of 1 + 2ib are equal when n = (2 / pi) atan(2 b).
    """
    return 2 / np.pi * np.arctan(2 * damping)


def sensitivity(row: Floats, column: Property, omega: Complexes) -> Complexes | complex:
    """The derivative of the logarithm of one layer's complex shear modulus by one of its properties."""
    if column == Property.MODULUS:
        return 1 / row[column]
    if column == Property.POISSON:
        return -1 / (1 + row[column])
    if column == Property.DAMPING:
        return 2j / (1 + 2j * row[column])
    if column == Property.EXPONENT:
        return np.log(1j * omega / _REFERENCE)
    return _relative_curve(row, omega)[1 + _CURVE.index(column)] if column in _CURVE else 0.0


def _relative_curve(row: Floats, omega: Complexes) -> Complexes:
    """ln(E* / |E*(30 Hz)|) on the causal master curve, then its derivatives by the curve's parameters.

    The printed curve gives only the magnitude. Its phase is the one that causality demands.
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
