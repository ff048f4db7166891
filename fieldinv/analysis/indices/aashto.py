"""The subgrade modulus and the effective structural number of AASHTO's 1993 design guide."""

from math import hypot, pi, sqrt
from typing import NamedTuple

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv.analysis.indices import temperature
from fieldinv.analysis.indices.inputs import Inputs

_PSI = units.factor("psi", "pressure")
_CLEAR_OF_THE_BULB = 0.7
"""The guide's: a sensor at this share of the stress bulb's radius, or beyond, feels the subgrade alone."""
_LONGEST_STEP, _LAST_STEP = 0.5, 1e-3
"""Of Newton's method, in ln x. The error that a step leaves is about its square."""


class GuideModuli(NamedTuple):
    """Each is (cases,): the moduli in Pa, and the structural number in the guide's inches."""

    subgrade_modulus: Floats
    pavement_modulus: Floats
    structural_number: Floats
    assumed: list[str]
    """For the correction to 20 C, in words."""


def solve(inputs: Inputs) -> GuideModuli:
    """The guide's section 5.4.5 of Part III, for the load P on a plate of radius a and a pavement D thick.

        MR = 0.24 P / (d r), from the nearest sensor with r >= 0.7 ae
        ae = sqrt(a^2 + (D x)^2), the radius of the bulb of stress, with x^3 = Ep / MR
        d0 = 1.5 P / (pi a) [1 / (MR sqrt(1 + (D x / a)^2)) + (1 - 1 / sqrt(1 + (D / a)^2)) / Ep]
        SN = 0.0045 D Ep^(1/3), in inches and psi

    The third is solved for Ep, with d0 at 20 C.
    """
    load, radius, thickness = inputs.load, inputs.radius, inputs.pavement_thickness
    factor, assumed = temperature.guide_factor(inputs)
    centre = inputs.at(0.0) * factor
    distance, sensor = _nearest_clear_sensor(inputs, float(centre[0]))
    subgrade = 0.24 / distance * load / inputs.peaks[sensor]
    ratio = _cube_root_of_ratio(centre * subgrade * (pi * radius / 1.5) / load, thickness / radius) ** 3
    pavement = subgrade * ratio
    number = 0.0045 * thickness / units.INCH * np.cbrt(pavement / _PSI)
    return GuideModuli(subgrade, pavement, number, assumed)


def _nearest_clear_sensor(inputs: Inputs, centre: float) -> tuple[float, int]:
    """The distance (m) and index of the first sensor that is clear of the bulb which its own MR implies.

    A stiffer pavement has a wider bulb and a smaller d0. So a sensor is clear if d0 (m) is at least that of
    the stiffest pavement whose bulb it would clear.
    """
    radius, thickness = inputs.radius, float(inputs.pavement_thickness[0])
    in_pavement = 1 - 1 / hypot(1, thickness / radius)
    for distance, sensor in inputs.outward.items():
        if distance > radius and inputs.least_peaks[sensor] > 0:
            bulb = distance / _CLEAR_OF_THE_BULB
            stiffest = sqrt(bulb**2 - radius**2) / thickness
            deflection = centre * 0.24 / (inputs.drop.deflections[sensor] * distance) * pi * radius / 1.5
            if deflection >= radius / bulb + in_pavement / stiffest**3:
                return distance, sensor
    raise Withheld("no sensor in use is far enough from the plate to feel the subgrade alone")


def _cube_root_of_ratio(deflection: Floats, slenderness: Floats) -> Floats:
    """Solve deflection = 1 / hypot(1, slenderness x) + in_pavement / x^3 by Newton's method on logarithms.

    `deflection` is d0 MR pi a / (1.5 P), and `slenderness` is D / a. Returns x, which is (Ep / MR)^(1/3).
    """
    in_pavement = 1 - 1 / np.hypot(1, slenderness)
    # Either term alone would give too small a root; a thick pavement's is nearly that of the first.
    root = np.maximum(
        np.cbrt(in_pavement / deflection), np.sqrt(np.maximum(deflection**-2 - 1, 0)) / slenderness
    )
    for _ in range(30):
        spread = (slenderness * root) ** 2
        below, within = (1 + spread) ** -0.5, in_pavement / root**3
        total = below + within
        step = np.log(total / deflection) * total / (spread * below**3 + 3 * within)
        largest = abs(step).max()
        root *= np.exp(step if largest < _LONGEST_STEP else step.clip(-_LONGEST_STEP, _LONGEST_STEP))
        if not largest > _LAST_STEP:
            break
    return root
