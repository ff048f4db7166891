"""Two surveys of one road, station against station, and at one temperature.

A change is clear when it is beyond the scatter between the stations, the errors of the two tests that do not
cancel, and what the correction for temperature leaves open.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from math import exp, hypot, log, nan, sqrt
from statistics import fmean
from typing import NamedTuple, TypeAlias

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import StoreError
from fieldinv.analysis.reach import needs_no_fit
from fieldinv.model import assumptions
from fieldinv.model.plan.design import QUANTITIES as OF_THE_DESIGN
from fieldinv.model.plan.road_section import same_lane
from fieldinv.model.record import TEMPERATURES
from fieldinv.model.result import NORMAL_90, Estimate
from fieldinv.store import Station
from fieldinv.survey.road.chart import estimate_at
from fieldinv.survey.road.road import Road
from fieldinv.survey.road.runs import Section

FARTHEST = 15.0
"""m. Stations farther apart than this did not test the same pavement. A judgement."""
_BEYOND_DOUBT = 1.96
"""Standard deviations: a quantity that has not changed seems to, one time in twenty."""
_LIKE_WEATHER = 3.0
"""Degrees, beyond which only corrected values are compared. A judgement."""
_NEAR_THE_PLATE = re.compile(
    r"d-?[0-5]?\d?\d(-d\d+|\.normalised|\.surface_modulus)?|sci|bdi|area|impulse_stiffness"
)
_ABSENT = Estimate(nan, nan, nan)

Pairs: TypeAlias = Sequence[tuple[Station, Station]]


class Change(NamedTuple):
    """The means over the stations that both surveys have, in SI."""

    before: float
    after: float
    is_clear: bool
    """Whether the difference is beyond what the two surveys' errors could make."""
    reach: float | None
    """The factor that they could make; None for a quantity that may be zero."""


@dataclass(frozen=True)
class Comparison:
    before: Road
    after: Road

    def __post_init__(self) -> None:
        names = f'"{self.before.survey.name}" and "{self.after.survey.name}"'
        if not self.earlier:
            raise StoreError(
                f"{names} share no station: none is within {FARTHEST:g} m in the same lane or, where there "
                "are no chainages, has the same name"
            )

    @cached_property
    def earlier(self) -> dict[int, Station]:
        """By the id of each later station, the earlier one at its place, with its trusted estimates."""
        pairs = ((station.id, self._at(station)) for station in self.after.stations)
        return {key: self.before.trusted(found) for key, found in pairs if found}

    @cached_property
    def _chainages(self) -> Floats:
        return np.array([each.chainage for each in self.before.stations], dtype=float)

    def _at(self, station: Station) -> Station | None:
        others = self.before.stations
        distances = np.abs(self._chainages - (np.nan if station.chainage is None else station.chainage))
        near = np.flatnonzero(distances <= FARTHEST)
        named = (row for row in np.flatnonzero(np.isnan(distances)) if others[row].name == station.name)
        rows = chain(near[distances[near].argsort()], named)
        return next((others[row] for row in rows if same_lane(others[row].lane, station.lane)), None)

    @cached_property
    def temperature_gap(self) -> float | None:
        """Degrees between the two tests, on average; 0 without asphalt, and None if either has no reading."""
        layers = self.after.plan.layers
        is_unbound = all(each.material not in (None, "asphalt") for each in layers)
        if (
            (layers and is_unbound)
            or self.after.is_of_a_light_plate
            or self.after.survey.test == "settlement"
        ):
            return 0.0
        before, after = _temperatures(self.before), _temperatures(self.after)
        shared = next((name for name in before if name in after), None)
        return abs(before[shared] - after[shared]) if shared else None

    def at_one_temperature(self, quantity: str) -> str:
        """The name of a quantity's corrected twin, if both surveys have one; or else its own."""
        twin = (
            "d0.corrected"
            if quantity == "d0.normalised"
            else quantity.replace(".modulus", ".corrected_modulus")
        )
        return twin if twin in self.before.kinds and twin in self.after.kinds else quantity

    def why_unlike(self, quantity: str) -> str:
        """Why the two surveys do not mean the same by a quantity, if they do not."""
        before, after = self.before.plan, self.after.plan
        is_scaled = quantity.endswith((".normalised", ".corrected")) or quantity in ("sci", "bdi", "bci")
        if (
            (quantity in OF_THE_DESIGN and before.design != after.design)
            or (is_scaled and before.indices.load != after.indices.load)
            or (
                ".corrected" in quantity
                and before.indices.reference_temperature != after.indices.reference_temperature
            )
        ):
            return "the two plans work it differently"
        if self._per_degree(quantity) and (self.temperature_gap or 0.0) > _LIKE_WEATHER:
            return "it changes with the temperature, which differed"
        return ""

    def _per_degree(self, quantity: str) -> float:
        """About how much the logarithm of a quantity that is not corrected changes with the temperature."""
        plan, (layer, _, key) = self.after.plan, quantity.rpartition(".")
        if any(each.name == layer and each.material == "asphalt" for each in plan.layers):
            return assumptions.MODULUS_PER_DEGREE * (key in ("modulus", "static_modulus", "vs"))
        is_as_tested = quantity.endswith("_strain") and plan.indices.strains_at != "reference"
        return assumptions.DEFLECTION_PER_DEGREE * bool(is_as_tested or _NEAR_THE_PLATE.fullmatch(quantity))

    def change(self, section: Section | None, quantity: str) -> Change | None:
        """In one of the later survey's sections, or with None over the whole road."""
        stations = section.stations if section else tuple(map(self.after.trusted, self.after.stations))
        pairs = [(self.earlier[each.id], each) for each in stations if each.id in self.earlier]
        pairs = [pair for pair in pairs if all(estimate_at(each, quantity) for each in pair)]
        if not pairs or self.why_unlike(quantity):
            return None
        low, value, high = _ends(pairs, quantity)
        (before, after), by_ratio = value.mean(axis=0).tolist(), low.min() > 0
        low, scaled, high = np.log([low, value, high]) if by_ratio else (low, value, high)
        differences = scaled[:, 1] - scaled[:, 0]
        # A survey's own errors are common to its stations; only their scatter averages out.
        shared = self._deviation(pairs, quantity) if by_ratio else np.hypot(*_deviations(low, high))
        reach = _BEYOND_DOUBT * hypot(shared, sqrt(differences.var() / max(len(pairs) - 1, 1)))
        doubts = (
            doubt
            for pair in pairs
            for road, each in zip((self.before, self.after), pair, strict=True)
            for doubt in road.findings[each.id]
        )
        is_doubted = any(
            quantity in each.quantities and each.kind not in ("range", "withheld") for each in doubts
        )
        is_clear = abs(log(after / before) if by_ratio else after - before) > reach and not is_doubted
        return Change(before, after, bool(is_clear), exp(reach) if by_ratio else None)

    def _deviation(self, pairs: Pairs, quantity: str) -> float:
        """Of the change in a mean's logarithm, from the errors that do not average out along the road."""
        gap = assumptions.UNKNOWN_GAP if self.temperature_gap is None else self.temperature_gap
        as_tested = "d0.normalised" if quantity == "d0.corrected" else quantity.replace(".corrected_", ".")
        weather = gap * self._per_degree(quantity)
        if as_tested != quantity:
            corrections = np.log(_ends(pairs, quantity)[1] / _ends(pairs, as_tested)[1]).mean(axis=0)
            coolest, _, warmest = _ends(pairs, "asphalt_temperature")
            readings = self._per_degree(as_tested) * np.hypot(*_deviations(coolest, warmest))
            weather = hypot(readings, assumptions.CORRECTION_ERROR * np.ptp(corrections))
        low, _, high = np.log(_ends(pairs, as_tested))
        share, roads = 1.0, (self.before, self.after)
        methods = {
            road.fits[each.id].method if each.id in road.fits else None
            for pair in pairs
            for road, each in zip(roads, pair, strict=True)
        }
        # The same layers, fitted in the same way, are wrong in much the same way both times.
        if (
            self.before.plan.layers == self.after.plan.layers
            and len(methods) == 1
            and not needs_no_fit(quantity, self.after.plan)
        ):
            share = min(hypot(assumptions.UNSHARED_ERROR, gap / assumptions.UNSHARED_BY), 1.0)
        return hypot(share * np.hypot(*_deviations(low, high)), weather)


def _ends(pairs: Pairs, quantity: str) -> Floats:
    """(3, pairs, 2): the low ends, the values and the high ends, before and after."""
    found = [[estimate_at(each, quantity) or _ABSENT for each in pair] for pair in pairs]
    return np.moveaxis(
        np.array([[(each.low, each.value, each.high) for each in pair] for pair in found]), -1, 0
    )


def _deviations(low: Floats, high: Floats) -> Floats:
    """(2,): each survey's mean standard deviation."""
    return (high - low).mean(axis=0) / (2 * NORMAL_90)


def _temperatures(road: Road) -> dict[str, float]:
    """The mean of each that was read, the asphalt's first."""
    sites = [each.site for each in road.store.entries(road.survey.id, with_results=False) if each.counts]
    read = {"mid-depth": [each.value for each in road.trusted_estimates("asphalt_temperature")]} | {
        name: [value for each in sites if (value := getattr(each, name)) is not None]
        for name in TEMPERATURES[::-1]
    }
    return {name: fmean(values) for name, values in read.items() if values}
