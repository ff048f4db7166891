"""Each layer's frequency-dependent modulus as springs and dashpots, which can be stepped in time."""

from typing import NamedTuple

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.forward.materials import shear_moduli
from fieldinv.model.layers import Property, shear_modulus

_ARMS_A_DECADE = 1.2


class Relaxation(NamedTuple):
    """A lone spring beside Maxwell arms. Strengths are shares of the layer's modulus at 30 Hz."""

    relaxed: Floats
    arms: Floats
    """(arm, layer)."""
    rates: Floats
    """Each arm's inverse relaxation time, 1/s."""


def fit_relaxation(table: Floats, frequency: float, duration: float) -> Relaxation:
    """Match the layers' moduli over all that `duration` (s) can show of them, up to `frequency` (Hz)."""
    if not table[:, [Property.DAMPING, Property.EXPONENT, Property.ALPHA]].any():
        return Relaxation(np.ones(len(table)), np.empty((0, len(table))), np.empty(0))
    from scipy.optimize import nnls

    slowest, fastest = 1 / duration, 2 * np.pi * frequency
    # A record that ends cannot tell lower frequencies apart, which a shift off the real axis expresses.
    laplace = 2 * slowest + 1j * np.geomspace(slowest, fastest, 30)
    arms = 1 + int(np.ceil(_ARMS_A_DECADE * np.log10(2 * fastest / slowest)))
    rates = np.geomspace(slowest, 2 * fastest, arms)
    shapes = np.column_stack([np.ones_like(laplace), laplace[:, None] / (laplace[:, None] + rates)])
    targets = shear_moduli(table, -1j * laplace) / shear_modulus(table)[:, None]
    # Hysteretic damping is not causal. The power law of the same phase matches it in the middle of the band.
    phase = np.arctan(2 * table[:, Property.DAMPING, None])
    targets *= (3 * laplace / fastest) ** (2 / np.pi * phase) * np.exp(-1j * phase)
    ones = np.repeat([1.0, 0.0], len(laplace))
    fitted = np.transpose([nnls(np.vstack([r.real, r.imag]), ones)[0] for r in shapes / targets[..., None]])
    return Relaxation(fitted[0], fitted[1:], rates)
