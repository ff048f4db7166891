"""The tables of a plan that every test shares: file, geometry, window, errors, sequence and project."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import AfterValidator, Field, PlainValidator, PositiveInt, model_validator

from fieldinv._base import units
from fieldinv._base.errors import PlanError
from fieldinv.model.plan.fields import (
    ANY_CASE,
    ONE_OR_MORE,
    Fraction,
    Frequency,
    Label,
    Scale,
    Speed,
    Time,
    TomlTable,
    quantity,
)
from fieldinv.model.record import Motion

_OFFSET = Scale("distance", -1e4, 1e4)
_UNIT_KEYS: dict[str, tuple[units.Dimension, ...]] = {
    "time_unit": ("time",),
    "load_unit": ("force", "pressure"),
    "motion_unit": ("length", "velocity", "acceleration"),
    "temperature_unit": ("temperature",),
}


_Heading: TypeAlias = Annotated[int, Field(strict=True, ge=1)] | str | None


class ColumnNames(TomlTable):
    """`[file.columns]`: a table's columns by their headings, or by their places counted from 1."""

    load: _Heading = None
    target_load: _Heading = None
    sensors: Annotated[tuple[_Heading, ...], ONE_OR_MORE] = ()
    station: _Heading = None
    chainage: _Heading = None
    road: _Heading = None
    lane: _Heading = None
    lot: _Heading = None
    direction: _Heading = None
    side: _Heading = None
    wheel_path: _Heading = None
    drop: _Heading = None
    drop_kind: _Heading = None
    date: _Heading = None
    time: _Heading = None
    latitude: _Heading = None
    longitude: _Heading = None
    air_temperature: _Heading = None
    surface_temperature: _Heading = None
    asphalt_temperature: _Heading = None
    plate_radius: _Heading = None
    plate_diameter: _Heading = None
    sensor_number: _Heading = None
    offsets: _Heading = None
    note: _Heading = None
    ignore: Annotated[tuple[_Heading, ...], ONE_OR_MORE] = ()

    def as_named(self) -> dict[str, tuple[int | str, ...]]:
        """The keys that are given, each with its columns."""
        given = {key: getattr(self, key) for key in self.model_fields_set}
        return {key: names if isinstance(names, tuple) else (names,) for key, names in given.items()}


def _cells(written: Any) -> dict[str, str]:
    cells = written if isinstance(written, dict) else {"": written}
    if not cells or any(isinstance(cell, dict | list) for cell in cells.values()):
        raise ValueError(f'expected a row such as {{ Station = "Spec limit" }}, got {written!r}')
    return {heading.strip().casefold(): str(cell).strip().casefold() for heading, cell in cells.items()}


_Rows: TypeAlias = Annotated[tuple[Annotated[dict[str, str], PlainValidator(_cells)], ...], ONE_OR_MORE]


class RowNames(TomlTable):
    """`[file.rows]`: a table's rows by what they hold, so that the next file's are not mistaken for them.

    A row is named by its cells under their headings, or by a text that any cell holds.
    """

    keep: _Rows = ()
    reject: _Rows = ()
    seating: _Rows = ()
    ignore: _Rows = ()

    def names(self, key: str, row: Iterable[tuple[str, str]], about: str | None = None) -> bool:
        """Whether a key names a row of headings and cells. A doubt `about` a cell needs that cell named."""
        if not (entries := getattr(self, key)):
            return False
        cells = [(heading.casefold(), cell.casefold()) for heading, cell in row]
        held = {*cells, ("", cells[0][1]), *(("", cell) for _, cell in cells if any(map(str.isalpha, cell)))}
        return any(
            held.issuperset(each.items()) and (about is None or about.casefold() in each.values())
            for each in entries
        )


def _load(written: Any) -> tuple[units.Dimension, float]:
    with suppress(ValueError):
        return "pressure", Scale("pressure", 5e3, 6e6).read(written)
    return "force", Scale("load", 200, 4e5).read(written)


def _normalised(written: Any) -> tuple[units.Dimension, float] | Literal[False]:
    return False if written is False else _load(written)


def _encoding(name: str) -> str:
    try:
        b"a".decode(name, "replace")
    except (LookupError, ValueError):
        raise ValueError(f'expected a code page such as "cp1250", "cp1251" or "gbk", got {name!r}') from None
    return name


def _day(written: Any) -> datetime:
    try:
        return datetime.fromisoformat(str(written)).replace(tzinfo=None)
    except ValueError:
        raise ValueError(f"expected a date such as 2024-12-31, got {written!r}") from None


class FileSettings(TomlTable):
    """What a file does not say about itself."""

    time_unit: str | None = None
    load_unit: str | None = None
    motion_unit: str | None = None
    station_unit: str | None = None
    temperature_unit: str | None = None
    sample_rate: Annotated[float | None, quantity("frequency", 1e-3)] = None
    motion: Annotated[Motion | None, ANY_CASE] = None
    load: Annotated[tuple[units.Dimension, float] | None, PlainValidator(_load)] = None
    """A force or a pressure, for a table of basins that has no load."""
    normalised_to: Annotated[
        tuple[units.Dimension, float] | Literal[False] | None, PlainValidator(_normalised)
    ] = None
    """The load to which a table's deflections were scaled, or false if they are as measured."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Annotated[Literal["day first", "month first", "year first"] | None, ANY_CASE] = None
    start: Annotated[datetime | None, PlainValidator(_day)] = None
    """Day 0 of dated settlement readings."""
    columns: ColumnNames = Field(default_factory=ColumnNames)
    rows: RowNames = Field(default_factory=RowNames)
    spellings: dict[str, str] = Field(default_factory=dict, alias="units")
    """What a table's own ways of writing units mean."""

    @model_validator(mode="after")
    def _known_units(self) -> Self:
        for key, dimensions in _UNIT_KEYS.items():
            unit = getattr(self, key)
            if unit is not None and unit.lower() != "counts" and units.dimension_of(unit) not in dimensions:
                raise ValueError(f"{key}: expected a unit of {' or '.join(dimensions)}, got {unit!r}")
        try:
            units.station_length(self.station_unit or "m")
        except ValueError:
            wanted = 'a unit of length, or a length such as "20 m"'
            raise ValueError(f"station_unit: expected {wanted}, got {self.station_unit!r}") from None
        for spelling, unit in self.spellings.items():
            if units.dimension_of(unit) is None:
                raise ValueError(f'units: expected {spelling!r} to mean a unit such as "um", got {unit!r}')
        return self

    def unit_for(self, written: str) -> str:
        """The unit that `[file.units]` gives for a spelling, or else the spelling itself."""
        meant = (unit for each, unit in self.spellings.items() if each.casefold() == written.casefold())
        return next(meant, written)


class Steps(TomlTable):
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


class Geometry(TomlTable):
    """Supplies or overrides the file's or the rig's."""

    plate_radius: Annotated[float | None, quantity("thickness", 1e-4, 5)] = None
    plate: Annotated[Literal["flexible", "rigid"] | None, ANY_CASE] = None
    """A flexible plate presses evenly; a rigid one sinks evenly."""
    offsets: Annotated[tuple[float, ...] | Steps | None, PlainValidator(_offsets)] = None
    exclude: tuple[PositiveInt, ...] = ()
    """The sensors to leave out, counted from 1 in the record's order; load cells are not counted."""

    def offsets_of(self, recorded: Sequence[float | None]) -> tuple[float, ...] | None:
        """Every sensor's offset, given what the record says of each; None when nothing gives them."""
        if isinstance(self.offsets, Steps):
            return tuple(self.offsets.first + index * self.offsets.step for index in range(len(recorded)))
        known = tuple(offset for offset in recorded if offset is not None)
        # A plan that lists only the centre sensor contradicts no record that places all its own.
        if self.offsets is None or (self.offsets == known[:1] == (0,) and len(known) == len(recorded)):
            return known if len(known) == len(recorded) else None
        if len(known) == len(recorded) > 0 and known == tuple(
            round(each, 6) for each in self.offsets[: len(known)]
        ):
            return self.offsets[: len(known)]  # a line that was ended early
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


class Window(TomlTable):
    """The part of a record that is fitted. What is absent is chosen automatically."""

    time: Annotated[tuple[Time, Time] | None, _RISING] = None
    """On the record's own time axis."""
    band: Annotated[tuple[Frequency, Frequency] | None, _RISING] = None
    velocity: Annotated[tuple[Speed, Speed] | None, _RISING] = None
    """The phase velocities of a spectrum."""
    taper: Annotated[Literal["tukey", "hamming", "none"] | None, ANY_CASE] = None


class ErrorBudget(TomlTable):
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


class DropSequence(TomlTable):
    seating: int = Field(default=1, ge=0, le=20, strict=True)
    """An FWD's first drops, which bed the plate in. They are stored and not analysed."""
    loads: tuple[Annotated[float, quantity("load", 1e3, 5e5)], ...] = Field(default=(40e3,), min_length=1)
    """An FWD's target loads, in the order in which they are dropped."""
    repeats: int | None = Field(default=None, ge=1, le=50, strict=True)
    """Accepted drops a load, hits a hammer or blows an offset: three, or four on a walkaway."""
    positions: int = Field(default=30, ge=2, le=1000, strict=True)
    """How many offsets a walkaway has, unless `[geometry]` lists them."""
    start: Annotated[float, quantity("distance")] = 0.0
    """The chainage of the first station."""
    spacing: Annotated[float, quantity("distance", -1e5, 1e5)] = 25.0
    """From one station to the next; negative against the chainage."""
    lane: Label = ""
    """The lane that is being tested, for sections and cores that name one."""


class Project(TomlTable):
    """The `[project]` table: free text for the report."""

    client: Label = ""
    road: Label = ""
    job: Label = ""
    operator: Label = ""
    engineer: Label = ""
    equipment: Label = ""
    calibrated_on: Label = ""
    """The device with its serial number, and the date of its calibration, where no rig file says."""
    remarks: Label = ""
