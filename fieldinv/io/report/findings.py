"""What a survey found besides its layers: the ground below, stress dependence and the device's own errors."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from markupsafe import Markup

from fieldinv._base import units
from fieldinv.io.report import svg, wording
from fieldinv.store import Station
from fieldinv.survey.road.road import Road

_FEATURES = {
    "soft_layer_depth": "softer soil",
    "water_table_depth": "a water table",
    "stiff_layer_depth": "a stiff layer",
}
_MOST_PROFILES = 3
STRESS_CONSTANTS = ("load_exponent", "k1", "k2", "k3", "softening")


class GroundFound(NamedTuple):
    station: Station
    words: str
    is_uniform: bool


def grounds(road: Road) -> list[GroundFound]:
    """What lies below the subgrade at each station whose fit can be trusted."""
    fits = ((station, road.fits.get(station.id)) for station in road.in_order)
    return [
        GroundFound(station, re.sub("^it ", "the subgrade ", fit.ground), not fit.ground_changes)
        for station, fit in fits
        if fit and fit.ground and not fit.is_poor
    ]


def ground_profiles(road: Road, weakest_first: Sequence[GroundFound], system: units.System) -> list[Markup]:
    """Modulus against depth, at the weakest station of each kind of ground."""
    examples: dict[str, GroundFound] = {}
    for ground in weakest_first:
        examples.setdefault(re.sub(r"[^a-z]", "", ground.words), ground)
    figures = []
    for station, words, _ in list(examples.values())[:_MOST_PROFILES]:
        answer = road.whole_answer(station)
        for panel in (panel for panel in (answer.panels if answer else ()) if panel.name == "ground"):
            title = f"Station {road.names[station.id]}: {words}"
            figures.append(svg.figure(replace(panel, title=title), system))
    return figures


def ground_features(road: Road, system: units.System) -> Iterator[str]:
    """As in "a stiff layer at 3 stations, 2.7 to 6.1 m down"."""
    for quantity, feature in _FEATURES.items():
        if depths := [each.value for each in road.trusted_estimates(quantity)]:
            ends = (units.number(pick(depths), "distance", system, 2) for pick in (min, max))
            reach = f"{' to '.join(dict.fromkeys(ends))} {units.unit_of('distance', system)}"
            yield f"{feature} at {wording.counted(len(depths), 'station')}, {reach} down"


def stress_constants(road: Road) -> dict[str, list[str]]:
    """By layer, the constants of stress dependence that it has at a station whose fit can be trusted."""
    found = {
        layer: [key for key in STRESS_CONSTANTS if road.trusted_estimates(f"{layer}.{key}")]
        for layer in road.plan.along.layer_names
    }
    return {layer: keys for layer, keys in found.items() if keys}


def sensors_set_aside(road: Road) -> dict[tuple[int, float], list[Station]]:
    """By a sensor's number and offset, the stations whose fit set it aside; the commonest first."""
    found: dict[tuple[int, float], list[Station]] = {}
    for station in (each for each in road.in_order if each.id in road.fits):
        for sensor in (each for each in road.fits[station.id].basin if each.is_set_aside):
            found.setdefault((sensor.number, sensor.offset), []).append(station)
    return dict(sorted(found.items(), key=lambda pair: -len(pair[1])))
