"""What a survey needs of the equipment. The drivers provide it; the library knows no device."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from fieldinv.model.record import Record, Role, Test


@dataclass(frozen=True)
class Slot:
    """What makes impacts repeats of each other: a target load (N), a hammer or an offset (m)."""

    role: Role
    load: float | None = None
    hammer: str | None = None
    offset: float | None = None


@dataclass(frozen=True)
class WantedImpact:
    """The drop or blow that is wanted next."""

    slot: Slot
    sequence: tuple[Slot, ...]
    """Every kind of impact at the station, in order."""
    chainage: float


@dataclass(frozen=True)
class WheelCount:
    """A reading of the trailer's distance wheel."""

    metres: float
    """Forward, since the count began."""
    run: int
    """Which count it is. A new one begins whenever the device is opened again."""


@dataclass(frozen=True)
class Surroundings:
    """What the trailer knows of where it stands. What it cannot measure now is None, or left out."""

    position: tuple[float, float] | None = None
    """Latitude and longitude."""
    wheel: WheelCount | None = None
    temperatures: Mapping[str, float] = field(default_factory=dict)
    """Degrees Celsius, under the names of a `Site`'s fields."""


class Wiring(Protocol):
    """What is wired, as far as a plan must suit it."""

    @property
    def name(self) -> str: ...

    @property
    def test(self) -> Test: ...

    @property
    def offsets(self) -> list[float | None]:
        """Of each motion sensor, m."""

    @property
    def hammers(self) -> list[str]:
        """The names of the load cells."""


class Instrument(Protocol):
    """A rig at work. A failure that another try may cure is an `InstrumentError`."""

    rig_text: str
    """The rig, for the survey file to remember."""
    simulated: bool | None
    """None until the device has said what it is."""
    kept: deque[Record]
    """Every impact that nobody has fetched yet, oldest first. While it is connected, none is passed over."""

    @property
    def rig(self) -> Wiring: ...

    def connect(self) -> object:
        """Start the device unless it runs."""

    def reconnect(self, tell: Callable[[str], None]) -> None:
        """Connect, and keep trying for as long as a crew may take to mend a cable."""

    def measure(self, impact: WantedImpact, cancelled: Callable[[], bool]) -> Record:
        """Fetch the oldest impact that is kept, or else wait for one."""

    def surroundings(self) -> Surroundings: ...

    def troubles(self) -> list[str]:
        """What is wrong with the parts that a survey can do without, such as a GPS receiver."""


class Odometer:
    """Counts from a station whose chainage was given: by the plan, the operator or the survey file."""

    def __init__(self) -> None:
        self._mark: tuple[WheelCount, float] | None = None

    @property
    def was_set(self) -> bool:
        return self._mark is not None

    def set(self, count: WheelCount, chainage: float) -> None:
        self._mark = count, chainage

    def shift(self, metres: float) -> None:
        """Carry a correction of this station's chainage on to the later ones."""
        if self._mark:
            self._mark = self._mark[0], self._mark[1] + metres

    def forget(self) -> None:
        self._mark = None

    def chainage(self, count: WheelCount | None, rising: bool) -> float | None:
        """To 0.1 m; None unless the wheel has been counted without a break since it was set."""
        if count is None or self._mark is None or count.run != self._mark[0].run:
            return None
        travelled = count.metres - self._mark[0].metres
        return round(self._mark[1] + (travelled if rising else -travelled), 1)
