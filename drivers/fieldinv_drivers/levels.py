"""What each channel is doing right now, for the tap test."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.record import Channel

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
