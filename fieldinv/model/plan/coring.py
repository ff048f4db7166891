"""A layer's thickness at any chainage, with its standard deviation, from the cores on either side.

Cores are sorted by layer, by lane and by stretch of road, since a thickness may jump where a section begins
or ends. Within a stretch the thickness is interpolated, and is the less sure the further it is from a core.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from math import exp, hypot, sqrt
from statistics import fmean, pstdev
from typing import NamedTuple

from fieldinv._base import units
from fieldinv.inference.priors import Prior
from fieldinv.model.cores import SAME_PLACE, Measurement
from fieldinv.model.plan.fields import FromColumn, suggestion
from fieldinv.model.plan.layer import PRESET_TOLERANCE, SCALES, PlannedLayer
from fieldinv.model.plan.road_section import (
    PlannedSection,
    Unplaced,
    chainage_text,
    index_at,
    same_lane,
    section_name,
)
from fieldinv.model.plan.thicknesses import Thicknesses


class _Planned(NamedTuple):
    """What a plan expects of a layer where nothing was measured, m."""

    thickness: float | None
    doubt: float = 0.0
    """The standard deviation of that expectation, when it is only the middle of a range."""
    scatter: float | None = None
    """The standard deviation of the thickness along the road, if the plan gives one."""

    def scatter_at(self, thickness: float) -> float:
        return self.scatter or PRESET_TOLERANCE * thickness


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


class _CoreLine:
    """One layer's measurements on a stretch of road that no section's boundary divides."""

    def __init__(self, measurements: Iterable[Measurement], settings: Thicknesses) -> None:
        self._tolerance, self._reach = settings.tolerance, settings.reach
        places: dict[int, list[Measurement]] = {}
        for each in measurements:
            places.setdefault(round(each.chainage / SAME_PLACE), []).append(each)
        self._cores = sorted(map(_merged, places.values()))

    def at(self, chainage: float, planned: _Planned) -> Thickness:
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
        wander = planned.scatter_at(value) * sqrt((1 - first) * (1 - second) / (1 - first * second))
        # Two cores that differ may have a step anywhere between them, and not a slope.
        step = abs(change) * sqrt(share * (1 - share))
        measured = (1 - share) * self._error(behind) + share * self._error(ahead)
        return Thickness(value, hypot(measured, max(wander, step)), min(back, forth))

    def _beyond(self, core: _Core, chainage: float, planned: _Planned) -> Thickness:
        distance = abs(chainage - core.chainage)
        correlation = self._correlation(distance)
        wander = planned.scatter_at(core.thickness) * sqrt(1 - correlation**2)
        # Far from the core, the plan is as likely to be right as the core is.
        apart = hypot((planned.thickness or core.thickness) - core.thickness, planned.doubt)
        unseen = apart * (1 - correlation) / sqrt(2)
        return Thickness(core.thickness, hypot(self._error(core), max(wander, unseen)), distance)

    def _correlation(self, distance: float) -> float:
        return exp(-distance / self._reach)

    def _error(self, core: _Core) -> float:
        return hypot(self._tolerance * core.thickness, core.disagreement)


def _merged(at_one_place: list[Measurement]) -> _Core:
    first, values = at_one_place[0], [each.thickness for each in at_one_place]
    if len(values) == 1:
        return _Core(first.chainage, first.thickness, 0.0)
    return _Core(first.chainage, fmean(values), pstdev(values))


class CoredRoad:
    """All of a plan's cores. Raises `ValueError` for one that does not suit the layers where it lies.

    Parameters
    ----------
    layers
        Those of each section by its index, and under None those of the rest of the road.
    """

    def __init__(
        self,
        measurements: Sequence[Measurement],
        settings: Thicknesses,
        sections: Sequence[PlannedSection],
        layers: Mapping[int | None, Sequence[PlannedLayer]],
        system: units.System,
    ) -> None:
        self.measurements = measurements
        self.lanes = list(dict.fromkeys(each.lane for each in measurements))
        self._settings, self._sections, self._layers, self._system = settings, sections, layers, system
        self._by_layer: dict[tuple[int | None, str], list[Measurement]] = defaultdict(list)
        self._lines: dict[tuple[int | None, str, str], dict[int, _CoreLine]] = {}
        self._named_layers = {
            (section, layer.name.lower()): layer for section, own in layers.items() for layer in own
        }
        for each in measurements:
            self._sort(each)

    def at(self, chainage: float, lane: str) -> dict[str, Thickness]:
        """By the layer's name, each thickness that was measured on the stretch that holds a place."""
        section, found = index_at(self._sections, chainage, lane), {}
        stretch = self._stretch(section, chainage, self._starts(lane))
        for layer in self._layers[section]:
            line = self._lines_of(section, layer.name.lower(), lane).get(stretch)
            # A record's own row says more than a core nearby.
            if line and not isinstance(layer.thickness, FromColumn):
                found[layer.name] = line.at(chainage, _planned(layer))
        return found

    def has_any_near(self, places: Sequence[tuple[float | None, str]], lane: str, reach: float) -> bool:
        """Whether one of a lane's measurements is within so many metres of one of the places."""
        cored = sorted(each.chainage for each in self.measurements if each.lane == lane)
        return any(
            bisect_right(cored, chainage + reach) > bisect_right(cored, chainage - reach)
            for chainage, own in places
            if chainage is not None and same_lane(own, lane)
        )

    def _starts(self, lane: str) -> list[float]:
        return sorted(section.start for section in self._sections if same_lane(section.lane, lane))

    @staticmethod
    def _stretch(section: int | None, chainage: float, starts: list[float]) -> int:
        """A section is one stretch. The rest of the road has one before, between and after the sections."""
        return bisect_right(starts, chainage) if section is None else 0

    def _lines_of(self, section: int | None, layer: str, lane: str) -> dict[int, _CoreLine]:
        if (section, layer, lane) not in self._lines:
            starts, stretches = self._starts(lane), defaultdict(list)
            for each in self._by_layer.get((section, layer), ()):
                if same_lane(each.lane, lane):
                    stretches[self._stretch(section, each.chainage, starts)].append(each)
            self._lines[section, layer, lane] = {
                stretch: _CoreLine(measured, self._settings) for stretch, measured in stretches.items()
            }
        return self._lines[section, layer, lane]

    def _sort(self, measured: Measurement) -> None:
        try:
            section = index_at(self._sections, measured.chainage, measured.lane)
        except Unplaced as error:
            raise ValueError(f"{self._named(measured)} has {error}") from None
        name = measured.layer.lower()
        layer = self._named_layers.get((section, name))
        if layer is None and not measured.thickness:
            return
        if problem := self._problem(measured, layer, section):
            raise ValueError(f"{self._named(measured)} {problem}")
        self._by_layer[section, name].append(measured)

    def _problem(self, measured: Measurement, layer: PlannedLayer | None, section: int | None) -> str:
        layers, least = self._layers[section], SCALES["thickness"].least
        if layer is None:
            where = "the plan" if section is None else section_name(self._sections, section)
            names = [each.name for each in layers]
            choices = suggestion(measured.layer, names) if names else "it has none"
            return f"gives {measured.layer!r}, but {where} has no such layer; {choices}"
        if layer is layers[-1] and layer.thickness is None:
            return f"gives {layer.name}, which has no bottom in the plan; give it a thickness there too"
        if measured.thickness < least:
            return (
                f"gives {layer.name} under {units.text(least, 'thickness', self._system)}; leave it empty if "
                "it was not measured, or give that stretch a [[section]] with layers of its own"
            )
        return ""

    def _named(self, measured: Measurement) -> str:
        return f"the core at {chainage_text(measured.chainage, self._system)}"


def _planned(layer: PlannedLayer) -> _Planned:
    given = layer.thickness
    if not isinstance(given, Prior):
        return _Planned(given if isinstance(given, float) else None, scatter=layer.thickness_tolerance)
    if given.shape == "gaussian":
        return _Planned(given.mean, scatter=given.deviation)
    return _Planned((given.low + given.high) / 2, doubt=(given.high - given.low) / sqrt(12))
