"""An FWD record made ready for checks and fits: in SI, downward positive, with the plan's geometry.

The plan's plate and offsets take the place of the record's. Where a file states peaks beside its histories,
those are the ones reported, so that they agree with the maker's own software.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf, isclose, isfinite, pi
from typing import NamedTuple

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.model.plan import Plan
from fieldinv.model.record import DEVICE_PLATE_FACTOR, Basin, Record, Traces
from fieldinv.signals.conditioning import polarity
from fieldinv.signals.histories import Histories, condition_histories

_MOST_FITTED_SENSORS = 100
_LARGEST_RADIUS = 10.0
"""m. Far beyond any plate: it only catches millimetres given as metres."""


@dataclass(frozen=True, eq=False)
class Drop:
    """One drop. Sensors keep the record's order, and those left out keep their places.

    Offsets and the plate's radius are in m.
    """

    names: tuple[str, ...]
    """The sensors' numbers, for a legend."""
    offsets: tuple[float, ...] | None
    radius: float | None
    load: float | None
    """The peak, N; None when the record has none, or has a pressure and no plate radius."""
    deflections: tuple[float, ...]
    """The peaks, m: those that the device's own software stated, or else those of the histories."""
    kept: tuple[int, ...]
    """The indices of the sensors that the plan does not leave out."""
    histories: Histories | None = None
    is_rigid: bool = False
    """Whether the plate sinks evenly, rather than pressing evenly."""

    @property
    def layout(self) -> "DropLayout":
        if self.offsets is None or self.radius is None:
            raise AnalysisError("fitting a drop needs its offsets and its plate's radius")
        if len(self.kept) > _MOST_FITTED_SENSORS:
            raise AnalysisError(
                f"expected at most {_MOST_FITTED_SENSORS} sensors to fit, got {len(self.kept)}; "
                "list the others in exclude under [geometry]"
            )
        return DropLayout(np.array(self.offsets)[list(self.kept)], self.radius, self.is_rigid)


class DropLayout(NamedTuple):
    """The plate, and the offsets of the sensors that are kept. Lengths are in m."""

    offsets: Floats
    radius: float
    is_rigid: bool = False

    @property
    def even_radius(self) -> float:
        """For a model with no rigid plate: that of an even pressure which sinks as far into a half-space."""
        return self.radius * (4 / pi if self.is_rigid else 1.0)


def condition(record: Record, plan: Plan) -> Drop:
    """Condition a record of histories or of peaks. A number that is not finite is left for the checks."""
    radius = plan.geometry.plate_radius or record.plate_radius or None
    if radius and not plan.geometry.plate_radius and not 0 < radius <= _LARGEST_RADIUS:
        raise AnalysisError(f"the record's plate radius is {radius:g} m; give the right one in [geometry]")
    basin = record.data.stated if isinstance(record.data, Traces) else record.data
    if isinstance(basin, Basin) and basin.contradiction:
        raise AnalysisError(basin.contradiction)
    if isinstance(record.data, Traces):
        drop = _from_traces(record.data, plan, radius)
        return replace(drop, is_rigid=_is_rigid(record, plan, len(drop.names)))
    if not isinstance(record.data, Basin) or not record.data.deflections:
        raise AnalysisError("an FWD record needs deflection histories or a basin of peaks")
    basin, count = record.data, len(record.data.deflections)
    return Drop(
        names=tuple(map(str, range(1, count + 1))),
        offsets=_offsets_of_basin(basin, plan),
        radius=radius,
        load=_force(basin, radius),
        deflections=_downward(basin.deflections),
        kept=tuple(plan.geometry.kept(count)),
        is_rigid=_is_rigid(record, plan, count),
    )


def _is_rigid(record: Record, plan: Plan, sensors: int) -> bool:
    """For an FWD only `[geometry]` decides, since `[indices]` speaks of its surface moduli alone."""
    if plate := plan.plate if sensors == 1 else plan.geometry.plate:
        return plate == "rigid"
    return isclose(record.columns.get(DEVICE_PLATE_FACTOR, 2.0), pi / 2, rel_tol=0.01)


def recorded_offsets(record: Record) -> tuple[float, ...] | None:
    """Those that the record itself gives, if it gives every sensor's."""
    if not isinstance(record.data, Traces):
        return record.data.offsets or None if isinstance(record.data, Basin) else None
    offsets = [channel.offset for channel in record.data.channels if not channel.is_load]
    known = tuple(offset for offset in offsets if offset is not None)
    return known if len(known) == len(offsets) else None


def same_offsets(one: Sequence[float], other: Sequence[float]) -> bool:
    """Whether they are the same distances, given that 305 mm is often called 300 mm."""
    return all(abs(abs(a) - abs(b)) <= 0.02 * abs(a) + 2e-3 for a, b in zip(one, other, strict=True))


def _offsets_of_basin(basin: Basin, plan: Plan) -> tuple[float, ...] | None:
    """The plan's, unless it lists the record's own in another order and the peaks bear the record out."""
    recorded = basin.offsets
    planned = plan.geometry.offsets_of(recorded or [None] * len(basin.deflections))
    if not recorded or not planned or None in recorded or "offsets" in plan.checks.off:
        return planned
    is_reordered = not same_offsets(recorded, planned) and same_offsets(sorted(recorded), sorted(planned))
    return recorded if is_reordered and _rises(basin, recorded) < _rises(basin, planned) else planned


def _rises(basin: Basin, offsets: Sequence[float]) -> int:
    """How many pairs of sensors have the larger peak further out."""
    pairs = [(abs(offset), abs(peak)) for offset, peak in zip(offsets, basin.deflections, strict=True)]
    return sum(near < far and inner < outer for near, inner in pairs for far, outer in pairs)


def _from_traces(traces: Traces, plan: Plan, radius: float | None) -> Drop:
    sensors = [channel for channel in traces.channels if not channel.is_load]
    if not sensors:
        raise AnalysisError("an FWD record needs at least one deflection sensor; this one has only a load")
    stated = traces.stated if traces.stated and len(traces.stated.deflections) == len(sensors) else None
    recorded = [sensor.offset for sensor in sensors]
    offsets = plan.geometry.offsets_of(
        stated.offsets if stated and stated.offsets and None in recorded else recorded
    )
    kept = tuple(plan.geometry.kept(len(sensors)))
    histories = condition_histories(traces, offsets, kept, _area(radius), plan.file.motion)
    return Drop(
        names=tuple(map(str, range(1, len(sensors) + 1))),
        offsets=offsets,
        radius=radius,
        load=(stated and _force(stated, radius)) or histories.peak_load,
        deflections=_downward(stated.deflections) if stated else histories.peaks,
        kept=kept,
        histories=histories,
    )


def _area(radius: float | None) -> float | None:
    return None if radius is None else pi * radius**2


def _force(basin: Basin, radius: float | None) -> float | None:
    force, area = basin.load, _area(radius)
    if force is None and basin.pressure is not None and area is not None:
        force = basin.pressure * area
    return abs(force) if force is not None and isfinite(force) else None


def _downward(peaks: Sequence[float]) -> tuple[float, ...]:
    if all(0 < peak < inf for peak in peaks):
        return tuple(peaks)
    finite = np.nan_to_num(np.array(peaks, dtype=float), posinf=0.0, neginf=0.0)
    return tuple((polarity(finite) * finite + 0.0).tolist())
