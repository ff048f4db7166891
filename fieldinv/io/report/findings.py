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
_MOST_PROFILES = 6
_LOAD_EXPONENT = ".load_exponent"


class GroundFound(NamedTuple):
    station: Station
    words: str
    is_uniform: bool


def grounds(road: Road, stations: Sequence[Station]) -> list[GroundFound]:
    """What lies below the subgrade at each of these stations whose fit can be trusted."""
    fits = ((station, road.fits.get(station.id)) for station in stations)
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
            figures.append(svg.figure(replace(panel, title=f"Station {station.name}: {words}"), system))
    return figures


def ground_features(road: Road, system: units.System) -> Iterator[str]:
    """As in "a stiff layer at 3 stations, 2.7 to 6.1 m down"."""
    for quantity, feature in _FEATURES.items():
        if depths := [each.value for each in road.trusted_estimates(quantity)]:
            ends = (units.number(pick(depths), "distance", system, 2) for pick in (min, max))
            reach = f"{' to '.join(dict.fromkeys(ends))} {units.unit_of('distance', system)}"
            yield f"{feature} at {wording.counted(len(depths), 'station')}, {reach} down"


def stress_dependent_layers(road: Road) -> list[str]:
    """The layers that have a load exponent at a station whose fit can be trusted."""
    return [
        name.removesuffix(_LOAD_EXPONENT)
        for name in road.kinds
        if name.endswith(_LOAD_EXPONENT) and road.trusted_estimates(name)
    ]
