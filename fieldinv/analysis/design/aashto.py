"""A flexible pavement's life and overlay by AASHTO's 1993 guide, as Huang (2004, eq. 11.34) gives it.

Structural numbers are in the guide's inches; all else is in SI. Arrays broadcast.
"""

from statistics import NormalDist

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.model.plan.design import DesignSettings

EQUATION = (
    "log W = Z S0 + 9.36 log(SN + 1) - 0.20 + log(loss / 2.7) / (0.40 + 1094 / (SN + 1)^5.19) + 2.32 log MR "
    "- 8.07, with the design modulus MR in psi, and Z the normal deviate of the risk of failure"
)
_PSI = units.factor("psi", "pressure")
_MODULUS_POWER = 2.32
_GREATEST_NUMBER, _HALVINGS = 64.0, 30


def life(structural_number: Floats, design_modulus: Floats, settings: DesignSettings) -> Floats:
    """The standard axles W that a pavement carries on a subgrade of design modulus MR (Pa): `EQUATION`."""
    margin = -NormalDist().inv_cdf(settings.reliability) * settings.standard_deviation
    wear = np.log10(settings.serviceability_loss / 2.7) / (0.40 + 1094 / (structural_number + 1) ** 5.19)
    support = _MODULUS_POWER * np.log10(design_modulus / _PSI)
    return 10 ** (margin + 9.36 * np.log10(structural_number + 1) - 0.20 + wear + support - 8.07)


def required_number(traffic: float, design_modulus: Floats, settings: DesignSettings) -> Floats:
    """SNf, the structural number whose `life` is the traffic, by bisection."""
    low, step = np.zeros_like(design_modulus), _GREATEST_NUMBER
    for _ in range(_HALVINGS):
        step /= 2
        low = np.where(life(low + step, design_modulus, settings) < traffic, low + step, low)
    return low


def treatments(
    traffic: float, structural_number: Floats, design_modulus: Floats, settings: DesignSettings, mill: float
) -> dict[str, Floats]:
    """(SNf - SNeff) / a for each, in m; 0 where the pavement is strong enough. Milling (m) lowers SNeff."""
    required = required_number(traffic, design_modulus, settings)
    lacking = np.maximum(required - structural_number, 0) * units.INCH
    inlay = np.maximum((lacking + mill * settings.milled_coefficient) / settings.overlay_coefficient, mill)
    return {
        "overlay": lacking / settings.overlay_coefficient,
        **({"inlay": inlay * (lacking > 0)} if mill else {}),
        "granular_overlay": lacking / settings.granular_coefficient,
    }


def seasonal_factor(settings: DesignSettings) -> float:
    """The one subgrade modulus that does the whole year's damage, over that on the day of the test."""
    damage = sum(share * season.subgrade_factor**-_MODULUS_POWER for share, season in settings.year)
    return damage ** (-1 / _MODULUS_POWER)
