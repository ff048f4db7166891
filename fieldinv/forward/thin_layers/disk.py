"""Surface motion under a uniformly loaded disk, as a sum of modes (Mashayekh et al. 2018, eqs 14-18, 31).

The papers' Hankel functions of k are written as modified Bessel functions of ik. Their branch cut
is then far from every outgoing root, and their scaled forms cannot overflow.
"""

import numpy as np
from scipy.special import ive, kve

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.thin_layers.modes import Modes
from fieldinv.forward.thin_layers.sizing import Spread

_NEGLIGIBLE_DECAY = 30.0
_LONG_WAVE = 1e-4
"""Below this kR the printed terms inside the disk cancel, and their limits are used."""


def vertical_motion(modes: Modes, spread: Spread) -> Complexes:
    """Downward motion at each offset for a unit downward force, m/N."""
    return modes.vertical[0] ** 2 @ vertical_terms(modes.wavenumbers, spread)


def radial_motion(modes: Modes, spread: Spread) -> Complexes:
    """Outward motion at each offset for a unit downward force, m/N."""
    terms = _products(1j * modes.wavenumbers, spread, 1, 1)
    return (modes.radial[0] * modes.vertical[0]) @ terms / (np.pi * spread.radius)


def vertical_terms(wavenumbers: Complexes, spread: Spread) -> Complexes:
    """qR I1s of eq. 17a for a unit force: one row a mode, one column an offset."""
    decay, radius = 1j * wavenumbers[:, None], spread.radius
    waves = _products(decay[:, 0], spread, 1, 0) / decay
    long = -radius / 2 * (np.log(decay * radius / 2) + np.euler_gamma - 0.5) - spread.offsets**2 / (
        4 * radius
    )
    inside = np.where(np.abs(decay) * radius < _LONG_WAVE, long, 1 / (radius * decay**2) - waves)
    terms: Complexes = np.where(spread.offsets < radius, inside, waves)
    return terms / (np.pi * radius)


def vertical_term_slopes(wavenumbers: Complexes, spread: Spread) -> Complexes:
    """The derivatives of `vertical_terms` by the square of the wavenumber (eq. 31)."""
    decay, radius = 1j * wavenumbers[:, None], spread.radius
    waves = (
        spread.offsets * _products(decay[:, 0], spread, 1, 1) - radius * _products(decay[:, 0], spread, 2, 0)
    ) / 2
    inside = np.where(np.abs(decay) * radius < _LONG_WAVE, radius / 4, waves + 1 / (radius * decay**2))
    slopes: Complexes = np.where(spread.offsets < radius, inside, waves)
    return slopes / (np.pi * radius * decay**2)


def _products(decay: Complexes, spread: Spread, disk_order: int, sensor_order: int) -> Complexes:
    """I(decay x the smaller) K(decay x the larger) of the radius and each offset, of the given orders."""
    offsets, radius = spread.offsets, spread.radius
    products = np.zeros((len(decay), len(offsets)), dtype=complex)
    felt = np.outer(decay.real, np.abs(offsets - radius)) < _NEGLIGIBLE_DECAY
    for side, of_disk, of_sensor in ((offsets < radius, kve, ive), (offsets >= radius, ive, kve)):
        mode, sensor = np.nonzero(felt & side)
        if len(mode):
            rate, offset = decay[mode], offsets[sensor]
            scaled = of_disk(disk_order, decay * radius)[mode] * of_sensor(sensor_order, rate * offset)
            products[mode, sensor] = scaled * _unscaling(rate, offset, radius)
    return products


def _unscaling(rate: Complexes, offset: Floats, radius: float) -> Complexes:
    return np.exp(np.abs(rate.real) * np.minimum(offset, radius) - rate * np.maximum(offset, radius))
