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


class Solution(NamedTuple):
    subgrade_modulus: Floats
    pavement_modulus: Floats
    structural_number: Floats
    temperature_corrected: bool


def solve(inputs: Inputs) -> Solution:
    """Take the subgrade from the nearest sensor that is clear of the bulb of stress."""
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
    """Solve deflection = 1 / hypot(1, slenderness x) + squeezed / x^3 by Newton's method on logarithms."""
    squeezed = 1 - 1 / np.hypot(1, slenderness)
    root = np.cbrt(squeezed / deflection)
    for _ in range(30):
        spread = (slenderness * root) ** 2
        below, within = 1 / np.sqrt(1 + spread), squeezed / root**3
        step = np.log((below + within) / deflection) * (below + within) / (spread * below**3 + 3 * within)
        root = root * np.exp(np.clip(step, -0.5, 0.5))
        if not (np.abs(step) > 1e-5).any():
            break
    return root
