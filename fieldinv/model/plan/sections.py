"""The tables of a plan that every test shares: `[file]`, `[geometry]`, `[window]` and `[errors]`."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, PlainValidator, PositiveInt, model_validator

from fieldinv._base import units
from fieldinv._base.errors import PlanError
from fieldinv.model.plan.fields import ANY_CASE, Fraction, Frequency, Scale, Section, Speed, Time, quantity
from fieldinv.model.record import Motion

_OFFSET = Scale("distance", -1e4, 1e4)
_UNIT_KEYS: dict[str, tuple[units.Dimension, ...]] = {
    "time_unit": ("time",),
    "load_unit": ("force", "pressure"),
    "motion_unit": ("length", "velocity", "acceleration"),
    "station_unit": ("length",),
}


class FileSection(Section):
    """What a file does not say about itself."""

    time_unit: str | None = None
    load_unit: str | None = None
    motion_unit: str | None = None
    station_unit: str | None = None
    sample_rate: Annotated[float | None, quantity("frequency", 1e-3)] = None
    motion: Annotated[Motion | None, ANY_CASE] = None

    @model_validator(mode="after")
    def _known_units(self) -> Self:
        for key, dimensions in _UNIT_KEYS.items():
            unit = getattr(self, key)
            if unit is not None and unit.lower() != "counts" and units.dimension_of(unit) not in dimensions:
                raise ValueError(f"{key}: expected a unit of {' or '.join(dimensions)}, got {unit!r}")
        return self


class Steps(Section):
    """Evenly spaced offsets, as many as the record has sensors."""

    first: Annotated[float, quantity("distance")]
    step: Annotated[float, quantity("distance")]


def _offsets(written: Any) -> tuple[float, ...] | Steps:
    if isinstance(written, list | tuple) and written:
        return tuple(_OFFSET.read(offset) for offset in written)
    if isinstance(written, dict):
        steps = Steps.model_validate(written)
        if steps.step:
            return steps
    raise ValueError(f"expected a list of distances or {{ first = ..., step = ... }}, got {written!r}")


class Geometry(Section):
    """Supplies or overrides the file's or the rig's."""

    plate_radius: Annotated[float | None, quantity("thickness", 1e-4, 5)] = None
    offsets: Annotated[tuple[float, ...] | Steps | None, PlainValidator(_offsets)] = None
    exclude: tuple[PositiveInt, ...] = ()
    """The sensors to leave out, counted from 1 in the record's order; load cells are not counted."""

    def offsets_of(self, recorded: Sequence[float | None]) -> tuple[float, ...] | None:
        """Every sensor's offset, given what the record says of each; None when nothing gives them."""
        if isinstance(self.offsets, Steps):
            return tuple(self.offsets.first + index * self.offsets.step for index in range(len(recorded)))
        if self.offsets is None:
            known = tuple(offset for offset in recorded if offset is not None)
            return known if len(known) == len(recorded) else None
        if len(self.offsets) != len(recorded):
            raise PlanError(
                f"geometry.offsets: expected one for each of the record's {len(recorded)} sensors, "
                f"got {len(self.offsets)}"
            )
        return self.offsets

    def kept(self, count: int) -> list[int]:
        """The indices of the sensors that are not left out."""
        if max(self.exclude, default=0) > count:
            raise PlanError(f"geometry.exclude: expected sensors 1 to {count}, got {max(self.exclude)}")
        kept = [index for index in range(count) if index + 1 not in self.exclude]
        if not kept:
            raise PlanError("geometry.exclude: every sensor is left out")
        return kept


def _rising(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("expected the first value to be below the second")
    return pair


_RISING = AfterValidator(_rising)


class Window(Section):
    """The part of a record that is fitted. What is absent is chosen automatically."""

    time: Annotated[tuple[Time, Time] | None, _RISING] = None
    """On the record's own time axis."""
    band: Annotated[tuple[Frequency, Frequency] | None, _RISING] = None
    velocity: Annotated[tuple[Speed, Speed] | None, _RISING] = None
    """The phase velocities of a spectrum."""
    taper: Annotated[Literal["tukey", "hamming", "none"] | None, ANY_CASE] = None


class ErrorBudget(Section):
    """Standard deviations of what may be wrong with a record."""

    sensor_gain: Fraction = 0.01
    load_gain: Fraction = 0.01
    peak_noise: Annotated[float, quantity("deflection", 1e-9)] = 5e-7
    """Of a peak deflection that comes without its history."""
    timing: Annotated[float, quantity("time", 1e-7, 0.01)] = 3e-4
    """Of the delay between an FWD's load cell and its deflection sensors."""
    low_cut: Annotated[tuple[Frequency, Frequency] | None, _RISING] = None
    """The range of the corner of a geophone response that an FWD's own software left in the histories."""
    poor_fit: Annotated[float | None, quantity("number", 1e-6)] = None
    """The misfit above which the model is held not to fit; each method has its own default."""
