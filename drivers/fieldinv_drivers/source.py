"""The one interface between a device and everything above it: a stream of volts."""

from dataclasses import dataclass
from typing import Protocol

from fieldinv._base.arrays import Floats

BLOCK_SECONDS = 0.05
"""How much a source reads at a time. Tiny reads overflow USB devices; large ones delay the screen."""


@dataclass(frozen=True)
class Input:
    """What the device does to one channel."""

    limit: float
    """The voltage at which it saturates."""
    delay: float = 0.0
    """How much later than the event its samples show it, s."""
    coupling_frequency: float | None = None


@dataclass(frozen=True)
class Stream:
    """What a device reports of itself once it runs."""

    device: str
    sample_rate: float
    inputs: tuple[Input, ...]
    simulated: bool


class Source(Protocol):
    """A running device. Its constructor takes a rig, starts the stream and waits until it is fit to use."""

    stream: Stream

    def read(self) -> Floats:
        """Wait for the next samples: volts, one row a channel, following the last without a gap.

        Raises `DeviceError` as soon as that cannot be promised.
        """

    def cue(self, message: str) -> None:
        """Pass a message to the crew of a simulated device. Nothing is sent to a real one."""

    def close(self) -> None:
        """Release the device. Never fails."""


@dataclass(frozen=True)
class Attached:
    """A device that was found."""

    driver: str
    name: str
    model: str
    serial: str
    simulated: bool = False
