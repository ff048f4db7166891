"""What a survey needs of the equipment. The drivers provide it; the library knows no device."""

from collections.abc import Callable
from dataclasses import dataclass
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
class Impact:
    """The drop or blow that is wanted next."""

    slot: Slot
    sequence: tuple[Slot, ...]
    """Every kind of impact at the station, in order."""
    chainage: float


class Rig(Protocol):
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

    @property
    def rig(self) -> Rig: ...

    @property
    def waiting(self) -> int:
        """How many impacts were kept while it stayed armed."""

    def connect(self) -> object:
        """Start the device unless it runs."""

    def reconnect(self, tell: Callable[[str], None]) -> None:
        """Connect, and keep trying for as long as a crew may take to mend a cable."""

    def measure(self, impact: Impact, cancelled: Callable[[], bool], stay_armed: bool) -> Record:
        """Arm, and wait for one impact. With `stay_armed`, later ones are kept for the next call."""

    def position(self) -> tuple[float, float] | None:
        """Latitude and longitude, if there is a fresh fix."""
