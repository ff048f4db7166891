"""Normalised deflections, the shape of the basin, and surface moduli."""

from math import pi

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv._base.units import FOOT
from fieldinv.analysis.indices.inputs import Inputs

DIFFERENCES = {"sci": (0.0, 0.3), "bdi": (0.3, 0.6), "bci": (0.6, 0.9)}


def normalised(inputs: Inputs, sensor: int) -> Floats:
    return inputs.peaks[sensor] * inputs.settings.load / inputs.load


def difference(inputs: Inputs, near: float, far: float) -> Floats:
    """Of the normalised deflections at two distances."""
    return (inputs.at(near) - inputs.at(far)) * inputs.settings.load / inputs.load


def area(inputs: Inputs) -> Floats:
    """The section of the basin out to three feet over the centre deflection, m."""
    centre, first, second, third = (inputs.at(feet * FOOT) for feet in range(4))
    return FOOT / 2 * (1 + (2 * first + 2 * second + third) / centre)


def impulse_stiffness(inputs: Inputs) -> Floats:
    return inputs.load / inputs.at(0.0)


def surface_modulus(inputs: Inputs, offset: float, sensor: int) -> Floats:
    """The modulus of the half-space that would deflect as much, by Boussinesq."""
    load = (1 - inputs.settings.poisson**2) * inputs.load / pi
    if abs(offset) < 1e-3:
        shape = pi / 2 if inputs.settings.plate == "rigid" else 2
        return shape * load / (inputs.radius * inputs.positive(sensor))
    if abs(offset) < 1.999 * inputs.radius:
        raise Withheld("within two plate radii of the centre the load is not a point")
    return load / (abs(offset) * inputs.positive(sensor))
