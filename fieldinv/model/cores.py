"""Thicknesses measured along the road, by coring or radar, and what they say of the places between."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from math import exp, hypot, sqrt
from pathlib import Path
from statistics import fmean, pstdev
from typing import NamedTuple

SAME_PLACE = 1e-3
"""Chainages closer than this, m, differ only by the rounding of their units."""


class Measurement(NamedTuple):
    """One layer's thickness at one place, m."""

    chainage: float
    lane: str
    """Empty when it holds for every lane."""
    layer: str
    thickness: float


@dataclass(frozen=True)
class CoreTable:
    """The thicknesses that one file of cores or radar holds."""

    file: str
    """As the plan names it."""
    measurements: tuple[Measurement, ...]
    folder: Path | None = field(default=None, compare=False)
    """The plan's, from which that name starts; None for a table that was kept in a survey file."""

    @cached_property
    def fingerprint(self) -> str:
        return sha256(repr([tuple(each) for each in self.measurements]).encode()).hexdigest()


class Planned(NamedTuple):
    """What a plan expects of a layer where nothing was measured, m."""

    thickness: float | None
    doubt: float = 0.0
    """The standard deviation of that expectation, when it is only the middle of a range."""
    scatter: float | None = None
    """The standard deviation of the thickness along the road, if the plan gives one."""


class Thickness(NamedTuple):
    """A layer's thickness at a place, m."""

    value: float
    deviation: float
    distance: float
    """To the nearest measurement."""


class _Core(NamedTuple):
    chainage: float
    thickness: float
    disagreement: float
    """The standard deviation of the measurements that were made at this one place."""


class CoreLine:
    """One layer's measurements on a stretch of road that no section's boundary divides.

    Parameters
    ----------
    tolerance
        A measurement's standard deviation, as a fraction of it.
    scatter
        The same of the thickness along the road, for a plan that gives none.
    reach
        The distance, m, over which the correlation of two thicknesses falls to 1/e.
    """

    def __init__(
        self, measurements: Iterable[Measurement], tolerance: float, scatter: float, reach: float
    ) -> None:
        self._tolerance, self._scatter, self._reach = tolerance, scatter, reach
        places: dict[int, list[Measurement]] = {}
        for each in measurements:
            places.setdefault(round(each.chainage / SAME_PLACE), []).append(each)
        self._cores = sorted(map(_merged, places.values()))

    def at(self, chainage: float, planned: Planned) -> Thickness:
        """Straight between the measurements on either side, and level beyond the last.

        Only those two count, so that changing a core changes no answer beyond its neighbours. The thickness
        is taken to wander with a correlation r = exp(-distance / reach). That leaves a variance of
        s^2 (1 - r1^2) (1 - r2^2) / (1 - r1^2 r2^2) between two known points, and s^2 (1 - r^2) beyond one.
        """
        index = bisect_left(self._cores, (chainage,))
        if not 0 < index < len(self._cores):
            return self._beyond(self._cores[-1 if index else 0], chainage, planned)
        behind, ahead = self._cores[index - 1], self._cores[index]
        back, forth = chainage - behind.chainage, ahead.chainage - chainage
        share, change = back / (back + forth), ahead.thickness - behind.thickness
        value = behind.thickness + share * change
        first, second = self._correlation(back) ** 2, self._correlation(forth) ** 2
        wander = self._scatter_of(value, planned) * sqrt((1 - first) * (1 - second) / (1 - first * second))
        # Two cores that differ may have a step anywhere between them, and not a slope.
        step = abs(change) * sqrt(share * (1 - share))
        measured = (1 - share) * self._error(behind) + share * self._error(ahead)
        return Thickness(value, hypot(measured, max(wander, step)), min(back, forth))

    def _beyond(self, core: _Core, chainage: float, planned: Planned) -> Thickness:
        distance = abs(chainage - core.chainage)
        correlation = self._correlation(distance)
        wander = self._scatter_of(core.thickness, planned) * sqrt(1 - correlation**2)
        # Far from the core, the plan is as likely to be right as the core is.
        apart = hypot((planned.thickness or core.thickness) - core.thickness, planned.doubt)
        unseen = apart * (1 - correlation) / sqrt(2)
        return Thickness(core.thickness, hypot(self._error(core), max(wander, unseen)), distance)

    def _correlation(self, distance: float) -> float:
        return exp(-distance / self._reach)

    def _scatter_of(self, thickness: float, planned: Planned) -> float:
        return planned.scatter or self._scatter * thickness

    def _error(self, core: _Core) -> float:
        return hypot(self._tolerance * core.thickness, core.disagreement)


def _merged(at_one_place: list[Measurement]) -> _Core:
    first, values = at_one_place[0], [each.thickness for each in at_one_place]
    if len(values) == 1:
        return _Core(first.chainage, first.thickness, 0.0)
    return _Core(first.chainage, fmean(values), pstdev(values))
