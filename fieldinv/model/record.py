"""What was measured, exactly as it came: the start of every analysis.

A record holds raw numbers and what is needed to interpret them. The plan's geometry and the
sensors' responses are applied later, so that a stored record can always be analysed afresh.

Each class takes lists or arrays, and numbers in SI or as text with a unit. It refuses what makes no sense,
but not a measurement that is merely bad, such as NaN: that is kept, and fails a check.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache, partial
from itertools import zip_longest
from math import inf, isfinite
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from fieldinv._base import arguments, units
from fieldinv._base.arrays import Floats, FrozenDict, frozen
from fieldinv._base.errors import ArgumentError
from fieldinv._base.units import Dimension
from fieldinv.model.finding import Finding
from fieldinv.model.notebook import Row, few, html_table

Test: TypeAlias = Literal["fwd", "walkaway", "spa", "harmonic", "settlement"]
Motion: TypeAlias = Literal["deflection", "velocity", "acceleration"]
Role: TypeAlias = Literal["test", "seating", "blow"]
DropKind: TypeAlias = Literal["", "mid-slab", "joint", "corner"]
"""Where on a concrete slab the plate stood; empty if nobody has said."""
AT_A_JOINT = ("joint", "corner")
Rejection: TypeAlias = Literal["operator", "repeated", "check", "unanalysable", "superseded", "replaced"]
"""Why a record was rejected, as docs/store.md explains. Decisions rest on this, never on a reason's words."""

MOTION_ORDER: Mapping[str, int] = {"deflection": 0, "velocity": 1, "acceleration": 2}
"""How many times each motion is the deflection differentiated."""

LOADS = ("force", "pressure")

TEMPERATURES = ("air_temperature", "surface_temperature", "asphalt_temperature")
"""The fields of a `Site` that hold one."""

# Entries that a reader adds to a record's `columns`, for what a file says of how it was measured.
LOADED_SENSOR, UNLOADED_SENSOR = "sensor on the loaded slab", "sensor on the unloaded slab"
DEVICE_POISSON, DEVICE_PLATE_FACTOR = "device's Poisson's ratio", "device's plate factor"
DEVICE_MODULUS = "device's modulus [MPa]"
MID_SLAB_BENDING = "bending factor at mid-slab"
"""This one is added for a joint's analysis, from the survey's mid-slab drop before it."""

SIMULATED_MARK, FAILED_MARK = "SIMULATED", "FAILED CHECKS: drop"
"""How our exports begin a station's note, in formats that have no other place for these."""

_Reader: TypeAlias = Callable[[Any, str], object]
"""Takes a field's value and its name, and gives the value that is kept."""

_as_stored = ContextVar("as_stored", default=False)


@contextmanager
def as_stored() -> Iterator[None]:
    """Make records exactly as they were stored, even those that an older release should have refused."""
    token = _as_stored.set(True)
    try:
        yield
    finally:
        _as_stored.reset(token)


def _read_fields(made: object, **readers: _Reader) -> None:
    """Pass fields through their readers. None asks for a field's default, if it has one."""
    if _as_stored.get():
        return
    for name, read in readers.items():
        given = getattr(made, name)
        use_default = given is None and hasattr(type(made), name)
        object.__setattr__(made, name, getattr(type(made), name) if use_default else read(given, name))


def _number(dimension: Dimension = "number") -> _Reader:
    return partial(arguments.number, dimension=dimension)


def _finite(dimension: Dimension = "number") -> _Reader:
    """For a setting, which unlike a measurement has no check to fail."""

    def read(given: object, name: str) -> float:
        if not isfinite(value := arguments.number(given, name, dimension)):
            raise arguments.refusal(name, "a finite number", given)
        return value

    return read


def _measures(given: object, name: str) -> str:
    word = arguments.choice(given, name, (*MOTION_ORDER, *LOADS, "displacement", "load"))
    return {"displacement": "deflection", "load": "force"}.get(word, str(word))


def _columns(read: _Reader, given: object, name: str) -> FrozenDict:
    if not isinstance(given, Mapping):
        raise arguments.refusal(name, "a dictionary by heading", given)
    return FrozenDict({str(heading): read(value, str(heading)) for heading, value in given.items()})


def _array(given: object, name: str) -> Floats:
    return frozen(arguments.array(given, name))


def _moment(given: Any, name: str) -> datetime:
    if isinstance(given, datetime):
        return given
    with suppress(ValueError):
        return datetime.fromisoformat(str(given))
    raise arguments.refusal(name, 'a datetime, or text such as "2024-05-31 14:30"', given)


@dataclass(frozen=True)
class Channel:
    """One sensor and the chain between it and the stored numbers."""

    name: str
    measures: Motion | Literal["force", "pressure"]
    scale: float = 1.0
    """SI units (downward positive) for each raw unit: calibration, gain and polarity together."""
    offset: float | None = None
    """Signed distance from the centre of the load, m."""
    serial: str = ""
    limit: float | None = None
    """The raw magnitude at which the input saturates."""
    delay: float = 0.0
    """How much later than the event the samples show it (filter delay, multiplexer skew), s."""
    natural_frequency: float | None = None
    """A geophone's resonance, Hz; None when there is no response to remove."""
    damping: float | None = None
    """A geophone's fraction of critical damping, shunt included."""
    coupling_frequency: float | None = None
    """The corner of an AC-coupled input, Hz."""
    calibrated: bool = True
    """False for counts, or any other numbers of unknown gain."""

    def __post_init__(self) -> None:
        _read_fields(
            self,
            name=arguments.text,
            measures=_measures,
            scale=_finite(),
            offset=_finite("length"),
            serial=arguments.text,
            limit=_number(),
            delay=_finite("time"),
            natural_frequency=_finite("frequency"),
            damping=_finite(),
            coupling_frequency=_finite("frequency"),
            calibrated=arguments.flag,
        )

    @property
    def is_load(self) -> bool:
        return self.measures in LOADS


@dataclass(frozen=True)
class Basin:
    """The peaks of one drop: deflections (m) under a load (N) or a plate pressure (Pa)."""

    deflections: tuple[float, ...]
    load: float | None = None
    pressure: float | None = None
    offsets: tuple[float, ...] | None = None
    """Each sensor's distance from the centre of the load, m."""

    def __post_init__(self) -> None:
        if _as_stored.get():
            return
        lengths = partial(arguments.numbers, dimension="length")
        _read_fields(self, deflections=lengths, load=_number("force"))
        _read_fields(self, pressure=_number("pressure"), offsets=lengths)
        if self.contradiction:
            raise ArgumentError(self.contradiction)

    @property
    def contradiction(self) -> str:
        """Why the offsets cannot be those of these deflections; empty but for a basin stored long ago."""
        if self.offsets is None or not len(self.offsets):
            return ""
        if len(self.offsets) != len(self.deflections):
            return f"the basin has {len(self.deflections)} deflections but {len(self.offsets)} offsets"
        finite = all(offset is None or isfinite(offset) for offset in self.offsets)
        return "" if finite else "the basin has an offset that is not a finite number"

    def rows(self) -> list[Row]:
        """Private: one for each sensor."""
        pairs = zip_longest(self.offsets or (), self.deflections)
        loading = {"load": self.load, "pressure": self.pressure}
        return [
            loading | {"sensor": number, "offset": offset, "deflection": peak}
            for number, (offset, peak) in enumerate(pairs, 1)
        ]


@dataclass(frozen=True, eq=False, repr=False)
class Traces:
    """Evenly sampled raw histories, one row a channel."""

    samples: Floats
    sample_rate: float
    channels: tuple[Channel, ...]
    start: float = 0.0
    """The time of the first sample, s; negative before a trigger."""
    stated: Basin | None = None
    """The peaks that the device's own software wrote beside the histories."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", _array(self.samples, "samples"))
        _read_fields(
            self,
            sample_rate=_number("frequency"),
            channels=partial(arguments.each, kind=Channel),
            start=_finite("time"),
            stated=partial(arguments.one, kind=Basin),
        )
        if self.samples.ndim != 2 or len(self.samples) != len(self.channels):
            raise ArgumentError(
                f"expected one row of samples for each of {len(self.channels)} channels, "
                f"got an array of shape {self.samples.shape}"
            )
        if not (0 < self.sample_rate < inf or _as_stored.get()):
            raise ArgumentError(f"expected a positive sample rate, got {self.sample_rate}")

    def __repr__(self) -> str:
        return f"<Traces: {_contents(self)}>"

    def rows(self) -> list[Row]:
        """Private: one for each sample. A channel whose name is taken gets its number too."""
        columns = {"time": self.start + np.arange(self.samples.shape[1]) / self.sample_rate}
        for number, (channel, raw) in enumerate(zip(self.channels, self.samples, strict=True), 1):
            name = f"{channel.name} ({number})" if channel.name in columns else channel.name
            columns[name] = channel.scale * raw
        return Readings(columns).rows()


@dataclass(frozen=True, eq=False, repr=False)
class Readings:
    """Named columns of equal length, in SI: a harmonic response, or settlement against time."""

    columns: Mapping[str, Floats]

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", _columns(_array, self.columns, "columns"))

    def __reduce__(self) -> tuple[type, tuple[dict[str, Floats]]]:
        return Readings, (dict(self.columns),)

    def __repr__(self) -> str:
        return f"<Readings: {_contents(self)}>"

    def rows(self) -> list[Row]:
        """Private: one for each reading."""
        by_row = zip_longest(*(values.tolist() for values in self.columns.values()))
        return [dict(zip(self.columns, row, strict=True)) for row in by_row]


@dataclass(frozen=True)
class Site:
    """Where a record was taken, and the conditions there. Temperatures are in degrees Celsius."""

    chainage: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    lane: str = ""
    air_temperature: float | None = None
    surface_temperature: float | None = None
    asphalt_temperature: float | None = None
    note: str = ""
    drop_kind: DropKind = ""
    lot: str = ""

    def __post_init__(self) -> None:
        if _as_stored.get():
            return
        _read_fields(self, chainage=_number("length"), latitude=_number(), longitude=_number())
        _read_fields(self, lane=arguments.text, note=arguments.text, lot=arguments.text)
        _read_fields(self, drop_kind=partial(arguments.choice, choices=get_args(DropKind)))
        _read_fields(self, **dict.fromkeys(TEMPERATURES, _number("temperature")))


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """One drop, blow, gather or table of readings."""

    data: Traces | Basin | Readings
    test: Test = "fwd"
    station: str = "1"
    drop: int = 1
    role: Role = "test"
    """Only a `test` is analysed. Seating drops, and the single blows behind a stack, are only kept."""
    simulated: bool = False
    plate_radius: float | None = None
    target_load: float | None = None
    taken_at: datetime | None = None
    site: Site = Site()
    source: str = ""
    """The file's or the rig's name."""
    columns: Mapping[str, float] = field(default_factory=dict)
    """The other numbers on a table's row, as written, under their headings."""
    findings: tuple[Finding, ...] = ()
    """What the reader or driver found suspect while the measurements stayed intact; each is a warning."""
    faults: tuple[str, ...] = ()
    """Why the reader or driver does not trust the measurements; each fails the record."""
    rejected: str | None = None
    rejection: Rejection = "operator"
    """Why its file says that it does not count, and the kind of that. It is stored as rejected."""

    def __post_init__(self) -> None:
        if not isinstance(self.data, Traces | Basin | Readings):
            raise arguments.refusal("data", "a Basin, Traces or Readings", self.data)
        if _as_stored.get():
            return
        _read_fields(
            self,
            test=partial(arguments.choice, choices=get_args(Test)),
            station=arguments.text,
            drop=arguments.whole,
            role=partial(arguments.choice, choices=get_args(Role)),
            simulated=arguments.flag,
            plate_radius=_number("length"),
            target_load=_number("force"),
            taken_at=_moment,
            site=partial(arguments.one, kind=Site),
            source=arguments.text,
            columns=partial(_columns, _number()),
            findings=partial(arguments.each, kind=Finding),
            faults=partial(arguments.each, kind=str),
        )

    def rows(self) -> list[Row]:
        """A row for each peak, sample or reading, as `pandas.DataFrame` takes them.

        They are in SI but otherwise as recorded: a geophone's are its velocities, with its response left in.
        """
        return [{"station": self.station, "drop": self.drop} | row for row in self.data.rows()]

    def __repr__(self) -> str:
        return f"<Record: {self._title}>"

    def _repr_html_(self) -> str:
        notes = [*self.faults, *map(str, self.findings), self.site.note]
        return html_table(self._title, *_outline(self.data), notes)

    @property
    def _title(self) -> str:
        parts = [
            f"{'SIMULATED ' if self.simulated else ''}{self.test} at station {self.station!r}",
            f"{'drop' if self.role == 'test' else self.role} {self.drop}",
            self.source and f"from {self.source!r}",
        ]
        return f"{', '.join(filter(None, parts))}; {_contents(self.data)}"


@lru_cache(256)
def sensor_name(offset: float) -> str:
    """The quantity that is the peak deflection at an offset (m), such as "d300"."""
    return f"d{round(1000 * offset)}"


def _contents(data: Traces | Basin | Readings) -> str:
    if isinstance(data, Traces):
        return "{} channels of {} samples at {:g} Hz".format(*data.samples.shape, data.sample_rate)
    if isinstance(data, Readings):
        return f"{max(map(len, data.columns.values()), default=0)} readings of {few(list(data.columns))}"
    load = f" under {units.text(data.load, 'load')}" if data.load else ""
    return f"{len(data.deflections)} peak deflections{load}"


def _outline(data: Traces | Basin | Readings) -> tuple[Sequence[str], Iterable[Sequence[object]]]:
    """The headings and the rows of a notebook's table."""

    def shown(value: float | None, kind: str) -> str:
        return "" if value is None else units.text(value, kind)

    if isinstance(data, Traces):
        cells = (
            (each.name, each.measures, shown(each.offset, "thickness"), each.serial) for each in data.channels
        )
        return ("Channel", "Measures", "Offset", "Serial number"), cells
    if isinstance(data, Readings):
        filled = {name: each for name, each in data.columns.items() if len(each)}
        ranges = ((name, f"{each.min():.4g}", f"{each.max():.4g}") for name, each in filled.items())
        return ("Column", "Least (SI)", "Greatest (SI)"), ranges
    return ("Sensor", "Offset", "Deflection"), (
        (row["sensor"], shown(row["offset"], "thickness"), shown(row["deflection"], "deflection"))
        for row in data.rows()
    )
