"""A plan's cores, sorted into the stretches of road within which they may be interpolated."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import sqrt

from fieldinv._base import units
from fieldinv.inference.priors import Prior
from fieldinv.model.cores import CoreLine, Measurement, Planned, Thickness
from fieldinv.model.plan.fields import FromColumn, suggestion
from fieldinv.model.plan.layer import PRESET_TOLERANCE, SCALES, PlannedLayer
from fieldinv.model.plan.road_section import (
    PlannedSection,
    Unplaced,
    chainage_text,
    index_at,
    named,
    same_lane,
)
from fieldinv.model.plan.thicknesses import Thicknesses


class Coring:
    """Raises `ValueError` for a measurement that does not suit the layers where it lies.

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
        self._lines: dict[tuple[int | None, str, str], dict[int, CoreLine]] = {}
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

    def _lines_of(self, section: int | None, layer: str, lane: str) -> dict[int, CoreLine]:
        if (section, layer, lane) not in self._lines:
            starts, stretches = self._starts(lane), defaultdict(list)
            for each in self._by_layer.get((section, layer), ()):
                if same_lane(each.lane, lane):
                    stretches[self._stretch(section, each.chainage, starts)].append(each)
            self._lines[section, layer, lane] = {
                stretch: CoreLine(measured, self._settings.tolerance, PRESET_TOLERANCE, self._settings.reach)
                for stretch, measured in stretches.items()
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
            where = "the plan" if section is None else named(self._sections, section)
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


def _planned(layer: PlannedLayer) -> Planned:
    given = layer.thickness
    if not isinstance(given, Prior):
        return Planned(given if isinstance(given, float) else None, scatter=layer.thickness_tolerance)
    if given.shape == "gaussian":
        return Planned(given.mean, scatter=given.deviation)
    return Planned((given.low + given.high) / 2, doubt=(given.high - given.low) / sqrt(12))
