"""The asphalt's temperature, and its modulus and deflection at the reference (FHWA-RD-98-085).

Temperatures are in degrees Celsius, and arrays are (cases,): see `propagation`.
"""

from datetime import time
from math import log10, pi, sin

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv.analysis.indices.inputs import Inputs

_MEASURED_ERROR, _BELLS_ERROR, SLOPE_ERROR = 1.0, 2.0, 0.2
"""Standard deviations: of a reading in a drilled hole and of BELLS3, in degrees; of a correction's slope, as
a share. Judgements, taken as round figures.
"""
_FITTED_LATITUDES = (20.0, 60.0)
"""Degrees. The regression is from North American sites; how far it reaches is a judgement."""
_FITTED_LOAD = 40e3
"""N, to which the report's deflections are normalised."""


def bells3(surface: float, previous_day: float, depth: Floats, hour: float) -> Floats:
    """The temperature at a depth (m), from the surface's and the day before's mean in the air.

    T = 0.95 + 0.892 IR + (log10 d - 1.25) (-0.448 IR + 0.621 air + 1.83 sin18(hour - 15.5))
        + 0.042 IR sin18(hour - 13.5)

    IR is the surface's temperature, d the depth in mm, and sin18 is `_cycle`.
    """
    lag = -0.448 * surface + 0.621 * previous_day + 1.83 * _cycle(hour, 15.5)
    return 0.95 + (0.892 + 0.042 * _cycle(hour, 13.5)) * surface + (np.log10(1e3 * depth) - 1.25) * lag


def _cycle(hour: float, rising: float) -> float:
    """An 18-hour sine that rises through zero at this hour, and rests at -1 for the other six."""
    since = (hour - rising + 4.5) % 24
    return sin(2 * pi * (since - 4.5) / 18) if since < 18 else -1.0


def mid_depth(inputs: Inputs) -> Floats:
    """As measured at the station, or else as the plan says, or else by BELLS3."""
    site, taken_at, settings = inputs.record.site, inputs.record.taken_at, inputs.settings
    for measured in (site.asphalt_temperature, settings.asphalt_temperature):
        if measured is not None:
            return measured + _MEASURED_ERROR * inputs.error["temperature"]
    if site.surface_temperature is None:
        raise Withheld("the record has no asphalt or surface temperature")
    if settings.previous_day_temperature is None:
        raise Withheld("BELLS3 needs previous_day_temperature under [indices]")
    if taken_at is None or taken_at.time() == time():
        raise Withheld("BELLS3 needs the time of day, which the record does not give")
    hour, depth = taken_at.hour + taken_at.minute / 60, inputs.asphalt_thickness / 2
    found = bells3(site.surface_temperature, settings.previous_day_temperature, depth, hour)
    return found + _BELLS_ERROR * inputs.error["temperature"]


def modulus_factor(slope: Floats | float, tested: Floats | float, reference: float) -> Floats:
    """The modulus at the reference temperature over that tested; `slope` is of log10(modulus), a degree."""
    return np.power(10.0, slope * (reference - tested))


def deflection_factor(inputs: Inputs) -> Floats:
    """The centre deflection at the reference temperature over that at the test's.

    The report's regression for the basin's depth, d0 - d36, in um under 40 kN:

        log10(d0 - d36) = 3.05 - 1.13 log10 h + 0.502 log10 L log10 d36
                          + T log10 L (0.00677 log10 h - 0.00487 log10 d36)

    h is the asphalt's thickness in mm, L the latitude, which stands for the binder's grade, and d36 the
    deflection at 914 mm, which the temperature T does not change.
    """
    tested, settings = mid_depth(inputs), inputs.settings
    latitude = inputs.record.site.latitude if settings.latitude is None else settings.latitude
    if latitude is None:
        raise Withheld("the record has no position; set latitude under [indices]")
    if not _FITTED_LATITUDES[0] <= abs(latitude) <= _FITTED_LATITUDES[1]:
        raise Withheld("the correction serves latitudes of 20 to 60 degrees; set latitude under [indices]")
    outer = 1e6 * inputs.at(0.914) * _FITTED_LOAD / inputs.load
    asphalt, place, soil = np.log10(1e3 * inputs.asphalt_thickness), log10(abs(latitude)), np.log10(outer)
    level = 3.05 - 1.13 * asphalt + 0.502 * place * soil
    slope = place * (0.00677 * asphalt - 0.00487 * soil)
    at_reference = outer + 10 ** (level + slope * settings.reference_temperature)
    at_test = outer + 10 ** (level + slope * tested)
    return (at_reference / at_test) ** (1 + SLOPE_ERROR * inputs.error["slope"])


def corrected_deflection(inputs: Inputs) -> Floats:
    """The centre deflection at the reference load and temperature, m."""
    return deflection_factor(inputs) * inputs.at(0.0) * inputs.to_reference_load
