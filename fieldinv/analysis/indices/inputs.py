"""What the indices are worked from, each as its cases of error (see `propagation`).

A formula is worked on arrays of cases: first with every input at its value, then with each source of
error alone at either end of its 90 % interval. The changes upward and the changes downward are each added
in quadrature. That is exact for a linear formula, keeps what the inputs share, and needs no random numbers.
The sources are the plan's `[errors]` and thickness tolerances, and the deviations that `temperature` and
`joints` assume.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import takewhile
from math import dist, inf, isfinite, log
from typing import NamedTuple

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats, frozen
from fieldinv._base.errors import AnalysisError, Withheld
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.plan.layer import PlannedLayer
from fieldinv.model.record import Record
from fieldinv.model.result import NORMAL_90, Estimate, Result
from fieldinv.model.structure import Structure
from fieldinv.signals.drop import Drop


class Index(NamedTuple):
    cases: Floats
    kind: str


@lru_cache(16)
def error_cases(sources: int) -> Floats:
    """For each source, one a row, its error in every case, in standard deviations."""
    ends = NORMAL_90 * np.eye(sources)
    return frozen(np.hstack([np.zeros((sources, 1)), ends, -ends]))


def summarised(indices: Mapping[str, Index]) -> dict[str, Estimate]:
    """The estimate of each index that is finite in all its cases."""
    if not indices:
        return {}
    cases = np.array([index.cases for index in indices.values()])
    values = cases[:, 0]
    changes, sources = cases[:, 1:] - values[:, None], cases.shape[1] // 2
    at_top, at_bottom = changes[:, :sources], changes[:, sources:]
    down, up = np.minimum(np.minimum(at_top, at_bottom), 0), np.maximum(np.maximum(at_top, at_bottom), 0)
    lows, highs = values - np.sqrt(np.vecdot(down, down)), values + np.sqrt(np.vecdot(up, up))
    rows = zip(indices.items(), values.tolist(), lows.tolist(), highs.tolist(), strict=True)
    return {
        name: Estimate(value, low, high, index.kind)
        for (name, index), value, low, high in rows
        if isfinite(high - low)
    }


_SOURCES = ("load", "pavement", "asphalt", "slab", "temperature", "slope", "interpolation", "repeats")
_SAME_OFFSET = 0.02
"""Of an offset: enough that 305 mm serves for 300 mm, and 914 mm for 900 mm."""
_WIDEST_GAP = 0.35
"""m. A deflection is interpolated between sensors up to a little over a foot apart. A judgement."""


@lru_cache(16)
def _errors(sensors: int) -> Mapping[str, Floats]:
    return dict(zip(_SOURCES, error_cases(len(_SOURCES) + sensors), strict=False))


def _serves(sensor: float, wanted: float) -> bool:
    return abs(sensor - wanted) <= _SAME_OFFSET * abs(wanted) + 1e-3


@lru_cache(256)
def _serving(offsets: tuple[float, ...], wanted: float) -> float | None:
    """The nearest of the offsets, if it is near enough."""
    nearest = min(offsets, key=lambda other: abs(other - wanted))
    return nearest if _serves(nearest, wanted) else None


@lru_cache(256)
def _between(distances: tuple[float, ...], wanted: float) -> tuple[float, float] | None:
    """The two sensors to interpolate between; None if one serves as it is, or they are too far apart."""
    near = max((at for at in distances if at <= wanted), default=-inf)
    far = min((at for at in distances if at >= wanted), default=inf)
    return None if _serves(near, wanted) or _serves(far, wanted) or far - near > _WIDEST_GAP else (near, far)


def asphalt_layers(plan: Plan) -> list[int]:
    """The layers of asphalt at the top: by their material or, where none is given, by their names."""
    found = []
    for index, layer in enumerate(plan.layers[:-1]):
        if "asphalt" not in (layer.material or layer.name.lower()):
            break
        found.append(index)
    return found


def cemented_layers(plan: Plan) -> list[int]:
    """Above the subgrade: by their material or, where none is given, by their names."""
    words = (layer.material or layer.name.lower() for layer in plan.layers[:-1])
    return [index for index, word in enumerate(words) if re.search(r"stabili|cement|\bc[tl]s?b\b", word)]


def is_concrete(layer: PlannedLayer) -> bool:
    return layer.material == "concrete" if layer.material else layer.name.lower() in ("concrete", "slab")


class Inputs:
    """One drop under a plan. Whatever is missing raises `Withheld` when it is asked for.

    Loads are in N and lengths in m. `peaks` is (sensors, cases); every other array is (cases,).
    """

    def __init__(self, drop: Drop, record: Record, plan: Plan, earlier: Sequence[Result]) -> None:
        self.drop, self.record, self.plan, self.earlier = drop, record, plan, earlier
        self.settings, self.kind = plan.indices, plan.drop_kind(record.site.drop_kind)
        self._at: dict[float, Floats] = {}
        self._cases = error_cases(len(_SOURCES) + len(drop.deflections))
        self.error = _errors(len(drop.deflections))
        """Each source's error in standard deviations."""

    @cached_property
    def peaks(self) -> Floats:
        peaks, errors = np.array(self.drop.deflections)[:, None], self.plan.errors
        return peaks + np.hypot(errors.sensor_gain * peaks, errors.peak_noise) * self._cases[len(_SOURCES) :]

    @cached_property
    def least_peaks(self) -> list[float]:
        """Each sensor's, over the cases."""
        return self.peaks.min(axis=1).tolist()

    @cached_property
    def load(self) -> Floats:
        if not self.drop.load:
            raise Withheld("the record gives no load, or a pressure and no plate radius")
        return self.drop.load * (1 + self.plan.errors.load_gain * self.error["load"])

    @cached_property
    def to_reference_load(self) -> Floats:
        """The factor that scales a deflection to the plan's reference load."""
        return self.settings.load / self.load

    @property
    def radius(self) -> float:
        if self.drop.radius is None:
            raise Withheld("the plate's radius is not known; set plate_radius under [geometry]")
        return self.drop.radius

    @cached_property
    def sensors(self) -> dict[float, int]:
        """The kept sensors by their offsets, from the rearmost on; of two at one place, the first."""
        if self.drop.offsets is None:
            raise Withheld("the sensors' offsets are not known; set offsets under [geometry]")
        found = {self.drop.offsets[sensor]: sensor for sensor in reversed(self.drop.kept)}
        return dict(sorted(found.items()))

    @cached_property
    def outward(self) -> dict[float, int]:
        """The sensors on the longer side of the plate, by distance, with the one at its centre."""
        side = 1 if max(self.sensors) >= -min(self.sensors) else -1
        return dict(sorted((abs(at), sensor) for at, sensor in self.sensors.items() if side * at > -1e-3))

    def sensor_at(self, offset: float, among: Mapping[float, int]) -> int:
        if (nearest := _serving(tuple(among), offset)) is None:
            raise Withheld(f"no sensor in use is at {self.text(offset, 'thickness')}")
        return among[nearest]

    def positive(self, sensor: int) -> Floats:
        """A peak that may be divided by."""
        if self.least_peaks[sensor] <= 0:
            raise Withheld(f"sensor {sensor + 1} reads no more than its noise")
        return self.peaks[sensor]

    def at(self, distance: float) -> Floats:
        """The deflection at a distance: a sensor's, or else interpolated between two that are close."""
        if distance not in self._at:
            self._at[distance] = self._deflection(distance)
        return self._at[distance]

    def _deflection(self, distance: float) -> Floats:
        if (between := _between(tuple(self.outward), distance)) is None:
            return self.positive(self.sensor_at(distance, self.outward))
        near, far = between
        inner, outer = self.positive(self.outward[near]), self.positive(self.outward[far])
        share = (distance - near) / (far - near)
        curvature = 0.5 * share * (1 - share) * log(inner[0] / outer[0])
        return inner * (outer / inner) ** share * np.exp(curvature * self.error["interpolation"])

    @cached_property
    def pavement_thickness(self) -> Floats:
        return self._thickness("pavement", range(len(self.plan.layers) - 1))

    @cached_property
    def asphalt_thickness(self) -> Floats:
        return self._thickness("asphalt", asphalt_layers(self.plan))

    @property
    def is_slab(self) -> bool:
        """Whether the plan says that the plate stands on concrete."""
        return bool(self.settings.slab_thickness) or any(map(is_concrete, self.plan.layers[:1]))

    @cached_property
    def slab_thickness(self) -> Floats:
        if self.plan.layers and not self.is_slab:
            raise Withheld('it needs material = "concrete" in the top layer')
        if not self.is_slab and self.settings.pavement_thickness:
            return self.pavement_thickness
        return self._thickness("slab", range(len(list(takewhile(is_concrete, self.plan.layers[:-1])))))

    @property
    def planned_table(self) -> Floats:
        """The layer table with each unknown in the middle of its range."""
        return self._planned[0]

    def with_layers(self, fitted: Mapping[str, Estimate]) -> "Inputs":
        """The same drop with the fitted thicknesses in place of the plan's."""
        inputs = Inputs(self.drop, self.record, self.plan, self.earlier)
        found = [fitted[f"{layer.name}.thickness"] for layer in self.plan.layers[:-1]]
        inputs._planned = self._planned.copy()
        inputs._planned[:, :-1, Property.THICKNESS] = np.array([(e.value, e.low, e.high) for e in found]).T
        return inputs

    def text(self, value: float, kind: str) -> str:
        return units.text(value, kind, self.plan.units)

    def _thickness(self, part: str, layers: Sequence[int]) -> Floats:
        error = self.error[part]
        if stated := getattr(self.settings, f"{part}_thickness"):
            return np.full_like(error, stated)
        if not layers:
            raise Withheld(f"the {part}'s thickness is not known; set {part}_thickness under [indices]")
        values, lows, highs = self._planned[:, layers, Property.THICKNESS].tolist()
        thinner, thicker = dist(values, lows) / NORMAL_90, dist(values, highs) / NORMAL_90
        return sum(values) + np.where(error < 0, thinner, thicker) * error

    @cached_property
    def _planned(self) -> Floats:
        """The layer tables with every unknown in the middle, and at either end, of its 90 % interval."""
        is_by_row = any(layer.has_a_column for layer in self.plan.layers)
        row = tuple(self.record.columns.items()) if is_by_row else ()
        names = tuple(layer.name for layer in self.plan.layers)
        return _planned_tables(_Layers(self.plan.as_toml(), names, row, self.plan))


@dataclass(frozen=True)
class _Layers:
    """What a plan's layer tables depend on, as a key: most drops of a survey have the same."""

    toml: str
    names: tuple[str, ...]
    row: tuple[tuple[str, float], ...]
    plan: Plan = field(compare=False)


@lru_cache(16)
def _planned_tables(layers: _Layers) -> Floats:
    try:
        structure = Structure(layers.plan, dict(layers.row))
    except AnalysisError as error:
        raise Withheld(str(error)) from None
    priors = structure.priors
    reach = np.where(priors.is_gaussian, NORMAL_90 / np.maximum(priors.weight, 1e-9), 0.45)
    return frozen(structure.table(priors.values(np.clip(priors.centre + np.outer([0, -1, 1], reach), 0, 1))))
