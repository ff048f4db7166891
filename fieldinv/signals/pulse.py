"""Find the main pulse of a load history, and the other impacts around it."""

from dataclasses import dataclass

import numpy as np

from fieldinv.arrays import Floats
from fieldinv.signals.conditioning import smoothed, white_noise

FOOT = 0.05
"""The fraction of its peak between which a pulse is timed."""

# A plate rings at up to a tenth of the peak as the weight leaves it.
_LEAST_IMPACT = 0.15
_SMOOTHING = 0.5e-3


@dataclass(frozen=True)
class Impact:
    """A hump of the load beside the main one."""

    onset: int
    height: float
    """How far it rises from the valley between the two, as a fraction of the main peak."""


@dataclass(frozen=True)
class Pulse:
    """Sample indices of the highest hump of a load history."""

    onset: int
    top: int
    end: int
    before: Impact | None
    after: Impact | None


def at_rest(load: Floats, sample_rate: float) -> float:
    """The level of a load history between impacts, before it is known where those are."""
    count = max(1, round(2 * _SMOOTHING * sample_rate))
    first, last, middle = np.median(load[:count]), np.median(load[-count:]), np.median(load)
    # A record may begin or end in mid-pulse, or be mostly pulse, but hardly two of these at once.
    return float(np.median([first, last, middle]))


def find_pulse(load: Floats, sample_rate: float) -> Pulse:
    """Find the pulse in a history that is positive under load and near zero at rest."""
    smooth = smoothed(load, round(_SMOOTHING * sample_rate))
    top = int(smooth.argmax())
    noise = float(white_noise(load))
    rising, falling = smooth[top::-1], smooth[top:]
    onset, end = top - _foot(rising, noise), top + _foot(falling, noise)
    before, after = _next_impact(rising, noise), _next_impact(falling, noise)
    return Pulse(
        onset,
        top,
        end,
        before and Impact(top - before.onset, before.height),
        after and Impact(top + after.onset, after.height),
    )


def _foot(flank: Floats, noise: float) -> int:
    """How many samples from its top a flank reaches rest."""
    timed = _first(flank <= FOOT * flank[0])
    # The toe is short, however long hum or an offset keeps the load above zero.
    toe = flank[timed : timed + timed // 3 + 2]
    return timed + _first(toe <= max(0.001 * flank[0], noise))


def _next_impact(flank: Floats, noise: float) -> Impact | None:
    """The first hump beyond a flank, counted in samples from the top."""
    if not flank[0] > 0:
        return None
    rise = flank - np.maximum(np.minimum.accumulate(flank), 0)
    risen = rise > max(_LEAST_IMPACT * flank[0], 6 * noise)
    if not risen.any():
        return None
    found = int(risen.argmax())
    onset = found - _first(rise[found::-1] <= 0.02 * flank[0])
    hump = rise[found : found + _first(~risen[found:]) + 1]
    return Impact(onset, float(hump.max() / flank[0]))


def _first(holds: np.ndarray) -> int:
    """The first index at which something holds; the last when it never does."""
    return int(holds.argmax()) if holds.any() else len(holds) - 1
