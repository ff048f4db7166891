"""The asphalt's temperature, and its modulus and deflection at another (FHWA-RD-98-085; AASHTO R 84).

Temperatures are in degrees Celsius, and the arrays of an `Inputs` are (cases,).
"""

from collections.abc import Iterator
from contextlib import suppress
from datetime import time
from math import hypot, log10, pi, sin

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv.analysis.indices.inputs import Inputs
from fieldinv.model.finding import Finding
from fieldinv.model.result import NORMAL_90, Estimate

MEASURED_ERROR, _BELLS_ERROR, _SLOPE_ERROR = 1.0, 2.0, 0.2
"""Standard deviations: of a reading in a drilled hole and of BELLS3, in degrees; of a correction's slope, as
a share. Judgements, taken as round figures.
"""
_GUESSED_DAY, _GUESSED_HOUR = 3.0, 2.0
"""What BELLS3 loses, in degrees, if the day before or the time is not known. From its own coefficients."""
_ABOVE_THE_AIR, _BY_AIR_ERROR = 4.0, 6.0
USUAL, UNKNOWN_ERROR = 20.0, 8.0
"""Where nothing was measured, nine tests in ten are taken to lie between 7 and 33 degrees. Judgements."""
_HOTTEST = 50.0
"""The corrections have no data beyond about this. A judgement."""
_GUIDE_TEMPERATURE = 20.0
"""That of AASHTO's structural number."""
_FITTED_LATITUDES, _USUAL_LATITUDE, _GUESSED_SLOPE_ERROR = (20.0, 60.0), 40.0, 0.25
"""Degrees. The regression is from North American sites, and their middle serves where none is known."""
_LEAST_SLOPE_ERROR = 1e-3
"""Of log10 (d0 - d36), a degree: for asphalt so thin that the regression gives it no effect. A judgement."""
_SPAN, _BETA, _GAMMA, _ACTIVATION = 2.75, -1.2, -0.41, 216e3
"""A typical master curve, with its energy in J/mol: about the medians of 16 from NCAT's test track."""
_MIXES, _EXPONENT_POWER, _STEEPNESSES, _SHAPE_ERROR = 0.3, 0.8, (0.45, 1.6), 0.1
"""From the same curves: the deviation of the exponent about the typical one, as a share; the power of their
ratio as which a correction goes; that ratio's range; and the share of a correction that it leaves open.
"""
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


def mid_depth(inputs: Inputs, thickness: Floats | None = None) -> Floats:
    """As measured at the station, or as the plan says, or by BELLS3, or last of all from the air's."""
    site, taken_at, settings = inputs.record.site, inputs.record.taken_at, inputs.settings
    error, surface, air = inputs.error["temperature"], site.surface_temperature, site.air_temperature
    for measured in (site.asphalt_temperature, settings.asphalt_temperature):
        if measured is not None:
            return measured + MEASURED_ERROR * error
    if surface is None and air is None:
        raise Withheld("the record has no temperature; set asphalt_temperature under [indices]")
    depth = (inputs.asphalt_thickness if thickness is None else thickness) / 2
    if surface is None:
        return (air or 0.0) + _ABOVE_THE_AIR + _BY_AIR_ERROR * error
    day, hour, deviation = settings.previous_day_temperature, 12.0, _BELLS_ERROR
    if day is None:
        day, deviation = surface - _ABOVE_THE_AIR if air is None else air, hypot(deviation, _GUESSED_DAY)
    if taken_at is None or taken_at.time() == time():
        deviation = hypot(deviation, _GUESSED_HOUR)
    else:
        hour = taken_at.hour + taken_at.minute / 60
    return bells3(surface, day, depth, hour) + deviation * error


def doubts(inputs: Inputs) -> Iterator[Finding]:
    """Of a road that may be frozen, or that is too hot for any correction."""
    found = inputs.record.site.surface_temperature
    with suppress(Withheld):
        found = float(mid_depth(inputs)[0])
    if found is None or 0 <= found <= _HOTTEST:
        return
    said = f"the pavement is at {inputs.text(found, 'temperature')}"
    if found < 0:
        yield Finding("frozen", f"{said}, and frozen ground is far stiffer", "test it after the thaw")
    else:
        said += f", and the corrections for temperature hold only to {inputs.text(_HOTTEST, 'temperature')}"
        yield Finding("too-hot", said, "check that it was not read in °F and taken as °C")


def _on_the_curve(temperature: Floats | float) -> Floats:
    """How far up the typical master curve the 30 Hz modulus lies, from 0 to 1."""
    shift = _ACTIVATION / 19.14714 * (1 / (temperature + 273.15) - 1 / 293.15)
    return 1 / (1 + np.exp(_BETA + _GAMMA * (np.log10(30) + shift)))


def modulus_factor(slope: float | None, tested: Floats | float, reference: Floats | float) -> Floats:
    """The modulus at the reference temperature over that tested, along a typical master curve.

    log10 E = floor + span / (1 + exp(beta + gamma (log10 f + Ea (1 / T - 1 / 293.15 K) / 19.14714)))

    A `slope`, of log10 E for each degree, replaces the curve.
    """
    if slope is None:
        return 10 ** (_SPAN * (_on_the_curve(reference) - _on_the_curve(tested)))
    return np.power(10.0, slope * (reference - tested))


def mix_power(exponent: Estimate | None, tested: float, normal: Floats) -> Floats:
    """The power to which a mix raises the typical `modulus_factor`, for each of some normal deviates.

    Warming acts as a slower load does. So a mix whose modulus goes as a higher power of the frequency than is
    typical at its temperature also softens faster. A loosely known `exponent` counts for less.
    """
    if exponent is None or not exponent.resolved:
        return 1 + _SLOPE_ERROR * normal
    height = float(_on_the_curve(tested))
    typical = -_GAMMA * _SPAN * height * (1 - height)
    weight = 1 / (1 + ((exponent.high - exponent.low) / (2 * NORMAL_90 * _MIXES * typical)) ** 2)
    steepness = np.clip(1 + weight * (exponent.value / typical - 1), *_STEEPNESSES)
    error = np.sqrt(weight * _SHAPE_ERROR**2 + (1 - weight) * _SLOPE_ERROR**2)
    return steepness**_EXPONENT_POWER * (1 + error * normal)


def _regression(inputs: Inputs, thickness: Floats) -> tuple[Floats, Floats, Floats, float]:
    """The report's regression for the basin's depth, d0 - d36, in um under 40 kN:

        log10(d0 - d36) = 3.05 - 1.13 log10 h + 0.502 log10 L log10 d36
                          + T log10 L (0.00677 log10 h - 0.00487 log10 d36)

    h is the asphalt's thickness in mm, L the latitude, which stands for the binder's grade, and d36 the
    deflection at 914 mm, which the temperature T does not change.

    Returns d36, the terms without T, the slope in T, and the share by which that may be wrong.
    """
    stated = inputs.record.site.latitude if inputs.settings.latitude is None else inputs.settings.latitude
    latitude = _USUAL_LATITUDE if stated is None else float(np.clip(abs(stated), *_FITTED_LATITUDES))
    try:
        outer = inputs.at(0.914)
    except Withheld:  # so far out, a deflection falls about as the distance grows
        usable = (at for at, sensor in inputs.outward.items() if at and inputs.least_peaks[sensor] > 0)
        nearest = min(usable, key=lambda at: abs(at - 0.914), default=0.914)
        outer = inputs.at(nearest) * nearest / 0.914
    outer = 1e6 * outer * _FITTED_LOAD / inputs.load
    asphalt, place, soil = np.log10(1e3 * thickness), log10(latitude), np.log10(outer)
    level, slope = 3.05 - 1.13 * asphalt + 0.502 * place * soil, place * (0.00677 * asphalt - 0.00487 * soil)
    return outer, level, slope, _SLOPE_ERROR if latitude == abs(stated or 0) else _GUESSED_SLOPE_ERROR


def _deflection_factor(inputs: Inputs, thickness: Floats, tested: Floats, reference: float) -> Floats:
    """The centre deflection at the reference temperature over that at the test's."""
    outer, level, slope, share = _regression(inputs, thickness)
    slope = np.maximum(slope, 0)
    slope = np.maximum(slope + np.maximum(share * slope, _LEAST_SLOPE_ERROR) * inputs.error["slope"], 0)
    return (outer + 10 ** (level + slope * reference)) / (outer + 10 ** (level + slope * tested))


def corrected_deflection(inputs: Inputs) -> Floats:
    """The centre deflection at the reference load and temperature, m."""
    tested, reference = mid_depth(inputs), inputs.settings.reference_temperature
    factor = _deflection_factor(inputs, inputs.asphalt_thickness, tested, reference)
    return factor * inputs.at(0.0) * inputs.to_reference_load


def guide_factor(inputs: Inputs) -> tuple[Floats | float, list[str]]:
    """What takes d0 to the temperature of AASHTO's structural number, and what had to be assumed for it."""
    assumed, top = [], inputs.plan.layers[:1]
    try:
        thickness = inputs.asphalt_thickness
    except Withheld:
        if inputs.is_slab or any(layer.material for layer in top):
            return 1.0, []
        thickness = inputs.pavement_thickness / 3 * 1.6 ** inputs.error["asphalt"]
        assumed.append(
            "a third of the pavement is taken to be asphalt; set asphalt_thickness under [indices]"
        )
    try:
        tested = mid_depth(inputs, thickness)
    except Withheld:
        tested, assumed = USUAL + UNKNOWN_ERROR * inputs.error["temperature"], []
    else:
        if _regression(inputs, thickness)[2][0] <= 0:
            assumed.append("d0 is not corrected for temperature: on asphalt so thin, the formula reverses")
    return _deflection_factor(inputs, thickness, tested, _GUIDE_TEMPERATURE), assumed
