"""The `[beneath]` table: an earlier survey of the layers below, and what it found near one place.

Two places a distance d apart differ in ln(modulus) by s sqrt(2 (1 - exp(-d / ALIKE_WITHIN))), where s is that
survey's scatter along the road. `analysis.beneath` turns what was found into priors.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import exp, sqrt
from typing import Any, NamedTuple

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model import assumptions
from fieldinv.model.plan.fields import Label, TomlTable
from fieldinv.model.plan.road_section import same_lane


class Found(TomlTable):
    """What the nearest sound station found. Only the plan at a place has it, so each result keeps its own."""

    station: str = ""
    """Empty if there is none near."""
    distance: float = 0.0
    unlikeness: float = 0.0
    """The standard deviation of ln(modulus) between two places so far apart."""
    tested_on: date | None = None
    simulated: bool = False
    moduli: dict[str, tuple[float, float]] = {}  # noqa: RUF012
    """By layer, the mean and the standard deviation of ln(modulus), under that test's stresses."""
    materials: dict[str, Any] = {}  # noqa: RUF012
    """As `FitState.materials`."""


class BeneathSettings(TomlTable):
    survey: Label
    file: str | None = None
    """Another survey file. By default it is the one that the survey above is in."""
    found: Found | None = None


class EarlierStation(NamedTuple):
    chainage: float
    lane: str
    found: dict[str, Any]
    """The keys of `Found` that do not depend on where it is used."""


@dataclass(frozen=True, eq=False)
class EarlierSurvey:
    """Those of its stations that have a chainage and a sound fit."""

    stations: Sequence[EarlierStation]

    def at(self, chainage: float | None, lane: str) -> dict[str, Any]:
        """A `Found`, as written."""
        distances = np.abs(self._chainages - (np.nan if chainage is None else chainage))
        near = np.flatnonzero(distances <= assumptions.FARTHEST_BENEATH)
        # Of two as near, the later is the retest.
        for row in sorted(near.tolist(), key=lambda row: (round(distances[row], 1), -row)):
            if same_lane(self.stations[row].lane, lane):
                distance = round(float(distances[row]), 1)
                unlikeness = self._scatter * sqrt(2 * (1 - exp(-distance / assumptions.ALIKE_WITHIN)))
                return self.stations[row].found | {"distance": distance, "unlikeness": round(unlikeness, 2)}
        return {}

    @cached_property
    def _chainages(self) -> Floats:
        return np.array([each.chainage for each in self.stations], dtype=float)

    @cached_property
    def _scatter(self) -> float:
        """Of ln(modulus) along the road, in the layer that varies most."""
        layers: dict[str, list[float]] = {}
        for station in self.stations:
            for name, (mean, _) in station.found["moduli"].items():
                layers.setdefault(name, []).append(mean)
        return max(assumptions.LEAST_SCATTER, *(float(np.std(each)) for each in layers.values()))
