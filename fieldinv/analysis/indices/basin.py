"""Normalised deflections, the shape of the basin, and surface moduli.

Each function returns (cases,): its value under each case of error (see `propagation`).
"""

from math import pi

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv._base.units import FOOT
from fieldinv.analysis.indices.inputs import Inputs

DIFFERENCES = {"sci": (0.0, 0.3), "bdi": (0.3, 0.6), "bci": (0.6, 0.9)}
"""The distances (m) behind the surface curvature, base damage and base curvature indices."""


def normalised(inputs: Inputs, sensor: int) -> Floats:
    """A sensor's peak scaled in proportion to the plan's reference load, m."""
    return inputs.peaks[sensor] * inputs.to_reference_load


def difference(inputs: Inputs, near: float, far: float) -> Floats:
    """Of the normalised deflections at two distances (m), m."""
    return (inputs.at(near) - inputs.at(far)) * inputs.to_reference_load


def area(inputs: Inputs) -> Floats:
    """The section of the basin out to three feet over the centre deflection, m.

    AREA = 6 in (1 + 2 d12 / d0 + 2 d24 / d0 + d36 / d0), with the offsets in inches (AASHTO 1993).
    """
    centre, first, second, third = (inputs.at(feet * FOOT) for feet in range(4))
    return FOOT / 2 * (1 + (2 * first + 2 * second + third) / centre)


def impulse_stiffness(inputs: Inputs) -> Floats:
    """The peak load over the centre deflection, N/m."""
    return inputs.load / inputs.at(0.0)


def surface_modulus(inputs: Inputs, offset: float, sensor: int) -> Floats:
    """The modulus (Pa) of the half-space that would deflect as much, by Boussinesq.

    Under a plate of radius a, E = f (1 - v^2) P / (pi a d), with f = 2 if it is flexible and pi / 2 if rigid.
    At an offset r (m) of two radii or more, the load counts as a point: E = (1 - v^2) P / (pi r d).
    """
    load, factor = inputs.load, (1 - inputs.settings.poisson**2) / pi
    if abs(offset) < 1e-3:
        shape = pi / 2 if inputs.drop.is_rigid or inputs.plan.plate == "rigid" else 2
        return shape * factor / inputs.radius * load / inputs.positive(sensor)
    if abs(offset) < 1.999 * inputs.radius:
        raise Withheld("within two plate radii of the centre the load is not a point")
    return factor / abs(offset) * load / inputs.positive(sensor)
