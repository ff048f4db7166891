"""A stack of layers as numbers: the table that every forward model takes.

A table has one row a layer, from the surface down, and one column a `Property`, all in SI. The
last layer is a half-space when its thickness is infinite, and otherwise rests on rigid rock.
"""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from enum import IntEnum
from math import inf

import numpy as np

from fieldinv._base.arrays import Floats

REFERENCE_FREQUENCY = 30.0
"""The frequency at which moduli and velocities are stated, Hz: about that of an FWD's pulse."""
FREE_INTERFACE = 1e3
"""Pa/m: so weak a bond that the layers slide freely. The published tables for slip use the same."""


class Property(IntEnum):
    """The columns of a table."""

    MODULUS = 0
    THICKNESS = 1
    POISSON = 2
    DENSITY = 3
    DAMPING = 4
    EXPONENT = 5
    ALPHA = 6
    BETA = 7
    GAMMA = 8
    SHIFT = 9
    DIP = 10
    INTERFACE = 11


LOSS_COLUMNS = slice(Property.DAMPING, Property.SHIFT + 1)
"""The columns that make a modulus complex or depend on frequency. All are zero in an elastic layer."""
ELASTIC_COLUMNS = (Property.MODULUS, Property.THICKNESS, Property.POISSON, Property.INTERFACE)
"""All that a static load feels."""


@dataclass(frozen=True)
class Layer:
    """One row of a table, by name. The thickness is in m, and the density in kg/m3."""

    modulus: float
    """Young's modulus at 30 Hz, Pa."""
    thickness: float = inf
    poisson: float = 0.35
    density: float = 2000.0
    damping: float = 0.0
    """Hysteretic: the modulus is multiplied by 1 + 2i damping."""
    exponent: float = 0.0
    """Power law: the modulus is multiplied by (i f / 30 Hz) ** exponent."""
    alpha: float = 0.0
    """With beta, gamma and shift, the shape of the sigmoid master curve (Hadidi 5-4); 0 for none."""
    beta: float = 0.0
    gamma: float = 0.0
    shift: float = 0.0
    dip: float = 0.0
    """The slope of the layer's underside, deepening away from the load, radians."""
    interface: float = 0.0
    """The shear stress for a unit of slip over the next layer, Pa/m; 0 for no slip at all."""


def as_table(layers: Sequence[Layer]) -> Floats:
    """(layers, properties), from the surface down."""
    return np.array([astuple(layer) for layer in layers], dtype=float)


def shear_modulus(table: Floats) -> Floats:
    """G = E / (2 (1 + v)) at 30 Hz, Pa. A table (..., layers, properties) gives (..., layers)."""
    return table[..., Property.MODULUS] / (2 * (1 + table[..., Property.POISSON]))


def shear_velocity(table: Floats) -> Floats:
    """Vs = sqrt(G / density) at 30 Hz, m/s, shaped as `shear_modulus`."""
    return np.sqrt(shear_modulus(table) / table[..., Property.DENSITY])


def compression_velocity(table: Floats) -> Floats:
    """Vp = Vs sqrt((2 - 2 v) / (1 - 2 v)) at 30 Hz, m/s, shaped as `shear_modulus`."""
    poisson = table[..., Property.POISSON]
    return shear_velocity(table) * np.sqrt((2 - 2 * poisson) / (1 - 2 * poisson))


def sigmoid(alpha: Floats, beta: Floats, gamma: Floats, shift: Floats, frequency: float) -> Floats:
    """The asphalt master curve's log10 |E*| above its floor, at a frequency f in Hz.

    alpha / (1 + exp(beta + gamma (log10 f + shift))), from Hadidi (2007, eq. 5-4). The arrays broadcast.
    """
    return alpha / (1 + np.exp(beta + gamma * (np.log10(frequency) + shift)))
