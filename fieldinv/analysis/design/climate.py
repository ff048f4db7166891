"""From the moduli on the day of the test to those under traffic. Temperatures are in degrees Celsius."""

from typing import NamedTuple

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.analysis.design.laws import Law
from fieldinv.analysis.design.mechanistic import State
from fieldinv.analysis.indices.inputs import asphalt_layers, cemented_layers
from fieldinv.analysis.indices.temperature import modulus_factor
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.plan.design import DesignSettings

IRC_TEMPERATURES, _IRC_THINNEST = (20.0, 45.0), 0.04
"""The range, and the least thickness in m, for which IRC:115 gives its correction."""
_LEAST_MONSOON_SHARE = 0.25
"""IRC:115's regressions fall through zero on weak layers. This floor, of the tested modulus, is our own."""


class Tested(NamedTuple):
    temperature: Floats
    """(structures,)"""
    powers: Floats
    """(structures, layers of asphalt), to which the typical correction is raised: see `mix_power`."""


def design_temperature(plan: Plan, law: Law) -> float:
    return plan.indices.reference_temperature if law.temperature is None else law.temperature


def states(tables: Floats, tested: Tested, plan: Plan, settings: DesignSettings, law: Law) -> list[State]:
    """The tables (structures, layers, properties) by season."""
    asphalt, standard = len(asphalt_layers(plan)), design_temperature(plan, law)
    granular = [
        row
        for row, layer in enumerate(plan.layers[:-1])
        if row >= asphalt and layer.material in ("granular", None) and row not in cemented_layers(plan)
    ]
    is_indian, slope = settings.method.startswith("irc"), plan.indices.temperature_slope
    correct = irc_factor if is_indian else modulus_factor
    is_thin = is_indian and tables[0, :asphalt, Property.THICKNESS].sum() < _IRC_THINNEST
    found = []
    for share, season in settings.year:
        changed, temperature = tables.copy(), standard if season.temperature is None else season.temperature
        moduli = changed[..., Property.MODULUS]
        if not is_thin:
            moduli[:, :asphalt] *= correct(slope, tested.temperature, temperature)[:, None] ** tested.powers
        if is_indian:
            moduli[:, granular] = in_monsoon(moduli[:, granular], "granular", settings.tested_in)
            moduli[:, -1] = in_monsoon(moduli[:, -1], "subgrade", settings.tested_in)
        moduli[:, granular] *= season.granular_factor
        moduli[:, -1] *= season.subgrade_factor
        overlay_modulus = law.overlay_modulus * float(correct(slope, standard, temperature))
        found.append(State(share, changed, overlay_modulus))
    return found


def irc_factor(slope: float | None, tested: Floats | float, reference: float) -> Floats:
    """IRC:115's (1 - 0.238 ln reference) / (1 - 0.238 ln tested). Beyond its range, ours serves."""
    start, end = np.clip(tested, *IRC_TEMPERATURES), float(np.clip(reference, *IRC_TEMPERATURES))
    within = (1 - 0.238 * np.log(end)) / (1 - 0.238 * np.log(start))
    return within * modulus_factor(slope, tested, start) * modulus_factor(slope, end, reference)


def in_monsoon(modulus: Floats, material: str, tested_in: str) -> Floats:
    """IRC:115's regressions for a `granular` layer or the `subgrade`, Pa. They are printed in MPa."""
    tested = modulus / 1e6
    wet: np.ndarray
    match material, tested_in:
        case "subgrade", "winter":
            wet = 3.351 * tested**0.7688 - 28.9
        case "granular", "winter":
            wet = 10.5523 * tested**0.624 - 113.857
        case "subgrade", "summer":
            wet = 0.8554 * tested - 8.461
        case "granular", "summer":
            wet = -0.0003 * tested**2 + 0.9584 * tested - 32.989
        case _:
            wet = tested
    return 1e6 * np.maximum(wet, _LEAST_MONSOON_SHARE * tested)
