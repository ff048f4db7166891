"""The one interface between a device and everything above it: a stream of volts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from fieldinv._base.arrays import Floats
from fieldinv_drivers.rig_accessories import Output

BLOCK_SECONDS = 0.05
"""How much a source reads at a time. Tiny reads overflow USB devices; large ones delay the screen."""


@dataclass(frozen=True)
class InputStage:
    """What the device does to one channel."""

    limit: float
    """The voltage at which it saturates."""
    delay: float = 0.0
    """How much later than the event its samples show it, s."""
    coupling_frequency: float | None = None
    step: float = 0.0
    """The converter's step, V, if it is so coarse that a sound sensor at rest may always read the same."""


@dataclass(frozen=True)
class Stream:
    """What a device reports of itself once it runs."""

    device: str
    sample_rate: float
    inputs: tuple[InputStage, ...]
    simulated: bool
    modules: Mapping[str, str]
    """The model of each NI device, or under `dataq` that of the serial unit."""


class Gauges(Protocol):
    """A distance wheel and thermometers. What cannot be read is None, or left out."""

    last_travelled: float | None
    temperatures: dict[str, float]
    """The latest, in degrees Celsius, by what each thermometer measures."""

    def travelled(self) -> float | None:
        """Read the wheel now: m forward since the device was opened."""


class Outputs(Protocol):
    """The lines that the rig enables. They are off when the device opens, and when it closes."""

    failure: str
    """What to tell the operator, if one may have been left on."""

    def fire(self, output: Output) -> bool:
        """Begin an output's pulse, unless one is under way. Returns at once."""

    def switch_off(self) -> None:
        """Cut a pulse short."""


class Source(Protocol):
    """A running device. Its constructor takes a rig, starts the stream and waits until it is fit to use."""

    stream: Stream
    gauges: Gauges | None
    outputs: Outputs | None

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
