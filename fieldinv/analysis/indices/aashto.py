"""The subgrade modulus and the effective structural number of AASHTO's 1993 design guide."""

from contextlib import suppress
from math import pi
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


class Solution(NamedTuple):
    """Each is (cases,): the moduli in Pa, and the structural number in the guide's inches."""

    subgrade_modulus: Floats
    pavement_modulus: Floats
    structural_number: Floats
    temperature_corrected: bool


def solve(inputs: Inputs) -> Solution:
    """The guide's section 5.4.5 of Part III, for the load P on a plate of radius a and a pavement D thick.

        MR = 0.24 P / (d r), from the nearest sensor with r >= 0.7 ae
        ae = sqrt(a^2 + (D x)^2), the radius of the bulb of stress, with x^3 = Ep / MR
        d0 = 1.5 P / (pi a) [1 / (MR sqrt(1 + (D x / a)^2)) + (1 - 1 / sqrt(1 + (D / a)^2)) / Ep]
        SN = 0.0045 D Ep^(1/3), in inches and psi

    The third is solved for Ep, with d0 at the reference temperature if that can be had.
    """
    load, radius, thickness = inputs.load, inputs.radius, inputs.pavement_thickness
    factor = None
    with suppress(Withheld):
        factor = temperature.deflection_factor(inputs)
    centre = inputs.at(0.0) * (1.0 if factor is None else factor)
    usable = {at: sensor for at, sensor in inputs.outward.items() if at > radius}
    usable = {at: sensor for at, sensor in usable.items() if inputs.peaks[sensor].min() > 0}
    distances = np.array(list(usable))
    subgrades = 0.24 * load / (inputs.peaks[list(usable.values())] * distances[:, None])
    ratios = _cube_root_of_ratio(centre * subgrades * pi * radius / (1.5 * load), thickness / radius)
    bulbs = np.hypot(radius, thickness[0] * ratios[:, 0])
    clear = np.flatnonzero(distances >= _CLEAR_OF_THE_BULB * bulbs)
    if not len(clear):
        raise Withheld("no sensor in use is far enough from the plate to feel the subgrade alone")
    subgrade = subgrades[clear[0]]
    pavement = subgrade * ratios[clear[0]] ** 3
    return Solution(
        subgrade, pavement, 0.0045 * thickness / units.INCH * np.cbrt(pavement / _PSI), factor is not None
    )


def _cube_root_of_ratio(deflection: Floats, slenderness: Floats) -> Floats:
    """Solve deflection = 1 / hypot(1, slenderness x) + in_pavement / x^3 by Newton's method on logarithms.

    `deflection` is d0 MR pi a / (1.5 P), (sensors, cases); `slenderness` is D / a. Returns (Ep / MR)^(1/3).
    """
    in_pavement = 1 - 1 / np.hypot(1, slenderness)
    root = np.cbrt(in_pavement / deflection)
    for _ in range(30):
        spread = (slenderness * root) ** 2
        below, within = 1 / np.sqrt(1 + spread), in_pavement / root**3
        step = np.log((below + within) / deflection) * (below + within) / (spread * below**3 + 3 * within)
        root = root * np.exp(np.clip(step, -0.5, 0.5))
        if not (np.abs(step) > 1e-5).any():
            break
    return root
