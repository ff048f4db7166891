"""Which way is down in a file that does not say."""

from dataclasses import replace

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.record import MOTION_ORDER, Channel


def downward(samples: Floats, channels: list[Channel]) -> tuple[Channel, ...]:
    """The channels of a drop, with scales whose signs make load and deflection positive.

    The sensors are turned over together or not at all, so that a reversed one still fails its check.
    """
    levelled = samples - np.median(samples[:, : max(3, samples.shape[1] // 50)], axis=1, keepdims=True)
    load = next((row for row, channel in zip(levelled, channels, strict=True) if channel.is_load), None)
    load_sign = 1.0 if load is None else _sign_of_extreme(load)
    votes = 0.0
    for motion, channel in zip(levelled, channels, strict=True):
        if not channel.is_load:
            for _ in range(MOTION_ORDER[channel.measures]):
                motion = np.cumsum(motion)
            votes += _sign_of_extreme(motion) if load is None else np.sign(motion @ _pulse(load_sign * load))
    motion_sign = -1.0 if votes < 0 else 1.0
    return tuple(
        replace(channel, scale=channel.scale * (load_sign if channel.is_load else motion_sign))
        for channel in channels
    )


def _sign_of_extreme(trace: Floats) -> float:
    return -1.0 if -trace.min() > trace.max() else 1.0


def _pulse(load: Floats) -> Floats:
    """The upper half of the pulse, during which the ground can only be going down."""
    return np.maximum(load - load.max() / 2, 0)
