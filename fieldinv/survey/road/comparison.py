"""Two surveys of one road, station against station."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from statistics import fmean
from typing import NamedTuple

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import StoreError
from fieldinv.model.plan.design import QUANTITIES as OF_THE_DESIGN
from fieldinv.model.plan.road_section import same_lane
from fieldinv.model.result import NORMAL_90
from fieldinv.store import Station
from fieldinv.survey.road.chart import estimate_at
from fieldinv.survey.road.road import Road
from fieldinv.survey.road.runs import Section

FARTHEST = 15.0
"""m. Stations farther apart than this did not test the same pavement. A judgement."""


class Change(NamedTuple):
    """The means over the stations that both surveys have, in SI."""

    before: float
    after: float
    is_clear: bool
    """Whether the difference is beyond what the two surveys' errors could make."""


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

    def _pairs(self, stations: tuple[Station, ...], quantity: str) -> Iterator[list[tuple[float, float]]]:
        for station in (station for station in stations if station.id in self.earlier):
            found = [estimate_at(each, quantity) for each in (self.earlier[station.id], station)]
            if all(found):
                yield [(each.value, (each.high - each.low) / (2 * NORMAL_90)) for each in found if each]

    def is_alike(self, quantity: str) -> bool:
        """Whether the two plans mean the same by a quantity. A life by another law is another thing."""
        before, after = self.before.plan, self.after.plan
        if quantity in OF_THE_DESIGN:
            return before.design == after.design
        is_scaled = quantity.endswith((".normalised", ".corrected")) or quantity in ("sci", "bdi", "bci")
        return not is_scaled or before.indices.load == after.indices.load

    def change(self, section: Section | None, quantity: str) -> Change | None:
        """In one of the later survey's sections, or with None over the whole road."""
        stations = section.stations if section else tuple(map(self.after.trusted, self.after.stations))
        pairs = np.array(list(self._pairs(stations, quantity)))
        if not (len(pairs) and self.is_alike(quantity)):
            return None
        differences = pairs[:, 1, 0] - pairs[:, 0, 0]
        # A survey's own errors are common to its stations; only their scatter averages out.
        variance = (pairs[..., 1].mean(axis=0) ** 2).sum() + differences.var() / max(len(pairs) - 1, 1)
        is_clear = bool(abs(differences.mean()) > NORMAL_90 * np.sqrt(variance))
        return Change(fmean(pairs[:, 0, 0]), fmean(pairs[:, 1, 0]), is_clear)
