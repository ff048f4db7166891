"""What is wired to the simulated device, and what its crew can be told to do."""

import json
from dataclasses import asdict, dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Sensor:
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


@dataclass(frozen=True)
class Bench:
    test: Literal["fwd", "walkaway", "spa"]
    driver: Literal["ni", "dataq"]
    sensors: tuple[Sensor, ...]
    modules: dict[str, str] = field(default_factory=dict)
    """The model of each NI device."""
    lead: float = 0.05
    pause: float = 0.6
    """How long the crew leaves the road quiet before an impact and after it, s."""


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

    def as_text(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"))

    @classmethod
    def from_text(cls, text: str) -> "Cue":
        written = json.loads(text)
        return cls(**{**written, "line": tuple(written.get("line", ()))})
