"""How a rig is doing right now: each channel's level, for the tap test, and each accessory's state."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fieldinv._base import units
from fieldinv._base.arrays import Floats
from fieldinv.model.record import Channel
from fieldinv_drivers.rig_accessories import Thermometer

_ACTIVE_OVER_NOISE = 20
_CLIPPED = 0.995
_NOISE_BLOCKS = 10


@dataclass(frozen=True)
class Level:
    """One channel over the last second."""

    name: str
    kind: str
    """One of `units.KINDS`."""
    peak: float
    """The largest departure from rest, in SI."""
    noise: float
    """The standard deviation at rest, in SI."""
    share: float
    """How much of the input's range was used."""
    state: Literal["quiet", "active", "clipped", "flat"]


def level_of(channel: Channel, volts: Floats, step: float = 0.0) -> Level:
    """`step` is that of a coarse converter, V, whose rounding is noise even while it reads the same."""
    peak = float(np.abs(volts - np.median(volts)).max())
    # The quietest stretch, so that a tap does not count as noise.
    noise = float(min(block.std() for block in np.array_split(volts, min(_NOISE_BLOCKS, len(volts)))))
    noise = max(noise, step / np.sqrt(12))
    share = float(np.abs(volts).max() / (channel.limit or np.inf))
    moving: Literal["quiet", "active"] = "active" if peak > _ACTIVE_OVER_NOISE * noise else "quiet"
    return Level(
        channel.name,
        "load" if channel.is_load else channel.measures,
        peak * abs(channel.scale),
        noise * abs(channel.scale),
        share,
        "clipped" if share >= _CLIPPED else moving if peak or step else "flat",
    )


@dataclass(frozen=True)
class Status:
    """Of one accessory, which `part` names."""

    part: str
    summary: str
    """A word or a reading, for a line of the screen."""
    trouble: str = ""
    """What is wrong and what to do; empty if nothing is."""


def wheel_status(metres: float | None, system: units.System) -> Status:
    if metres is None:
        trouble = (
            "The distance wheel cannot be read, so chainages follow the plan's spacing. Check its module."
        )
        return Status("Wheel", "no reading", trouble)
    return Status(
        "Wheel", f"{units.shown(metres, 'distance', system):.1f} {units.unit_of('distance', system)}"
    )


def thermometer_status(thermometer: Thermometer, degrees: float | None, system: units.System) -> Status:
    part = thermometer.measures.capitalize()
    if degrees is None:
        said = f"The {part.lower()} thermometer gives no reading. Check its wires on {thermometer.input}."
        return Status(part, "no reading", said)
    return Status(
        part, f"{units.shown(degrees, 'temperature', system):.1f} {units.unit_of('temperature', system)}"
    )
