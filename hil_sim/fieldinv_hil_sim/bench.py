"""What is wired to the simulated device, and what its crew can be told to do."""

import json
from dataclasses import asdict, dataclass, field
from math import inf
from typing import Literal

from fieldinv._base.arrays import Floats


@dataclass(frozen=True)
class SimulatedSensor:
    """A load cell, geophone or accelerometer on one input. Units are SI."""

    name: str
    input: str
    measures: Literal["force", "velocity", "acceleration"]
    volts_per_unit: float
    offset: float = 0.0
    hammer: str | None = None
    """The load cell from which the offset is measured, when there are two."""
    radius: float = 0.15
    """Of a load cell's plate or tip."""
    natural_frequency: float | None = None
    damping: float | None = None
    coupling_frequency: float | None = None
    """Of a conditioner ahead of the device."""
    saturation: float = inf
    """The most that it gives, V."""

    @property
    def derivative(self) -> int:
        """How often the load or the deflection is differentiated to give what the sensor measures."""
        return ("force", "velocity", "acceleration").index(self.measures)


@dataclass(frozen=True)
class SimulatedEncoder:
    counter: str
    metres_a_pulse: float
    """Negative if it is wired to count down as the trailer goes forward."""


@dataclass(frozen=True)
class SimulatedThermometer:
    input: str
    measures: str
    """`air`, `surface` or `asphalt`."""
    volts_a_degree: float | None = None
    """None for a thermocouple or an RTD, which the driver reads in degrees."""
    zero: float = 0.0
    """The temperature at 0 V, in degrees Celsius."""


@dataclass(frozen=True)
class Valve:
    """Opening it drops the weight, or fires a hammer."""

    line: str
    hammer: str | None = None
    opens_high: bool = True


@dataclass(frozen=True, eq=False)
class Recording:
    """What a device once sent: volts, one row a channel."""

    rate: float
    rest: Floats
    impacts: tuple[Floats, ...]
    """The stream around each impact, or while one was awaited."""
    modules: dict[str, str]
    """As in a `Bench`."""
    fault: str | None = None
    """The fault of the stream that ended the last of them."""


@dataclass(frozen=True)
class Bench:
    """A rig as the simulator knows it, without any of the drivers' code."""

    test: Literal["fwd", "walkaway", "spa"]
    driver: Literal["ni", "dataq"]
    sensors: tuple[SimulatedSensor, ...]
    modules: dict[str, str] = field(default_factory=dict)
    """The model of each NI device, or under `dataq` that of the serial unit."""
    lead: float = 0.05
    pause: float = 0.6
    """How long the crew leaves the road quiet before an impact and after it, s."""
    weight: float = 250.0
    """An FWD's falling mass, kg. It bears on the load cell whenever it is not in the air."""
    encoder: SimulatedEncoder | None = None
    thermometers: tuple[SimulatedThermometer, ...] = ()
    valves: tuple[Valve, ...] = ()
    recording: Recording | None = None
    """Played in place of the road."""


@dataclass(frozen=True)
class Cue:
    """One thing for the crew to do."""

    action: Literal["drop", "seat", "stack", "tap"] = "drop"
    """A drop or blow; a seating drop; a drop with the sensors in a stand; a finger on a sensor."""
    chainage: float = 0.0
    load: float = 40e3
    """The load for which an FWD's drop height is set."""
    channel: str | None = None
    """The hammer that strikes, or the sensor that is tapped."""
    line: tuple[float, ...] = ()
    """A walkaway's offsets."""
    position: int = 0
    """Which of them is struck."""
    by_valve: bool = False
    """Whether the crew only makes ready, and leaves the impact to a valve."""

    def as_text(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"))

    @classmethod
    def from_text(cls, text: str) -> "Cue":
        written = json.loads(text)
        return cls(**{**written, "line": tuple(written.get("line", ()))})
