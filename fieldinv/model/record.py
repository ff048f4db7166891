"""What was measured, exactly as it came: the start of every analysis.

A record holds raw numbers and what is needed to interpret them. The plan's geometry and the
sensors' responses are applied later, so that a stored record can always be analysed afresh.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from types import MappingProxyType
from typing import Literal, TypeAlias

from fieldinv._base.arrays import Floats, frozen
from fieldinv._base.errors import FormatError

Test: TypeAlias = Literal["fwd", "walkaway", "spa", "harmonic", "settlement"]
Motion: TypeAlias = Literal["deflection", "velocity", "acceleration"]
Role: TypeAlias = Literal["test", "seating", "blow"]

MOTION_ORDER: Mapping[str, int] = {"deflection": 0, "velocity": 1, "acceleration": 2}
"""How many times each motion is the deflection differentiated."""

TEMPERATURES = ("air_temperature", "surface_temperature", "asphalt_temperature")
"""The fields of a `Site` that hold one."""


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

    @property
    def is_load(self) -> bool:
        return self.measures in ("force", "pressure")


@dataclass(frozen=True)
class Basin:
    """The peaks of one drop: deflections (m) under a load (N) or a plate pressure (Pa)."""

    deflections: tuple[float, ...]
    load: float | None = None
    pressure: float | None = None
    offsets: tuple[float, ...] | None = None


@dataclass(frozen=True, eq=False)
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
        object.__setattr__(self, "samples", frozen(self.samples))
        if self.samples.ndim != 2 or len(self.samples) != len(self.channels):
            raise FormatError(
                f"expected one row of samples for each of {len(self.channels)} channels, "
                f"got an array of shape {self.samples.shape}"
            )
        if not self.sample_rate > 0:
            raise FormatError(f"expected a positive sample rate, got {self.sample_rate}")


@dataclass(frozen=True, eq=False)
class Readings:
    """Named columns of equal length, in SI: a harmonic response, or settlement against time."""

    columns: Mapping[str, Floats]

    def __post_init__(self) -> None:
        columns = {name: frozen(values) for name, values in self.columns.items()}
        object.__setattr__(self, "columns", MappingProxyType(columns))

    def __reduce__(self) -> tuple[type, tuple[dict[str, Floats]]]:
        return Readings, (dict(self.columns),)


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


@dataclass(frozen=True, eq=False)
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
    doubts: tuple[str, ...] = ()
    """What the reader or driver found suspect while the measurements stayed intact; each is a warning."""
    faults: tuple[str, ...] = ()
    """Why the reader or driver does not trust the measurements; each fails the record."""
