"""Find the main pulse of a load history, and the other impacts around it.

The pulse is the highest hump of the smoothed load, followed down each flank to its toe. Another impact is a
rise from a valley, even if the load never fell to zero between the two, as in a double hit.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.signals.conditioning import smoothed, white_noise

_PULSE_EDGE = 0.05
"""The fraction of its peak between which a pulse is timed. A judgement: above hum, and low on the flank."""

_LEAST_IMPACT = 0.15
"""Of the main peak. A plate rings at up to a tenth of it as the weight leaves, which is no impact."""
_MOST_IMPACTS = 8
"""Looked for on each side of the main one; it only bounds the work on a record of noise."""
_SMOOTHING = 0.5e-3
"""s, to either side: far shorter than any FWD's pulse. A judgement."""


@dataclass(frozen=True)
class Hump:
    """A hump of the load beside the main one."""

    valley: int
    """Its foot on the side of the main hump."""
    height: float
    """How far it rises from there, as a fraction of the main peak."""


@dataclass(frozen=True)
class Pulse:
    """Sample indices of the highest hump of a load history."""

    onset: int
    top: int
    end: int
    others: tuple[Hump, ...]
    """In order of time."""


def at_rest(load: Floats, sample_rate: float) -> float:
    """The level of a load history between impacts, before it is known where those are."""
    count = max(1, round(2 * _SMOOTHING * sample_rate))
    # A record may begin or end in mid-pulse, but the load does not dwell there.
    ends = float(np.median(load[:count])), float(np.median(load[-count:]))
    near = _PULSE_EDGE / 2 * np.ptp(load)
    return max(ends, key=lambda level: np.count_nonzero(np.abs(load - level) <= near))


def find_pulse(load: Floats, sample_rate: float) -> Pulse:
    """Find the pulse in a history that is positive under load and near zero at rest.

    `load` is (samples,), in any unit; `sample_rate` is in Hz.
    """
    smooth = smoothed(load, round(_SMOOTHING * sample_rate))
    top = int(smooth.argmax())
    noise = float(white_noise(load))
    rising, falling = smooth[top::-1], smooth[top:]
    onset, end = top - _foot(rising, noise), top + _foot(falling, noise)
    before = [Hump(top - valley, height) for valley, height in _humps(rising, noise)]
    after = [Hump(top + valley, height) for valley, height in _humps(falling, noise)]
    return Pulse(onset, top, end, (*reversed(before), *after))


def _foot(flank: Floats, noise: float) -> int:
    """How many samples from its top a flank reaches rest."""
    timed = _first(flank <= _PULSE_EDGE * flank[0])
    # The toe is short, however long hum or an offset keeps the load above zero.
    toe = flank[timed : timed + timed // 3 + 2]
    return timed + _first(toe <= max(0.001 * flank[0], noise))


def _humps(flank: Floats, noise: float) -> Iterator[tuple[int, float]]:
    """The valley and the relative height of each hump beyond a flank, counted in samples from the top."""
    least, first = max(_LEAST_IMPACT * flank[0], 6 * noise), 0
    for _ in range(_MOST_IMPACTS if flank[0] > 0 else 0):
        rest = flank[first:]
        rise = rest - np.maximum(np.minimum.accumulate(rest), 0)
        if not rise.max() > least:
            return
        found = _first(rise > least)
        hump = rise[found:]
        over = _first(hump < np.maximum.accumulate(hump) - least)
        valley = first + found - _first(rise[found::-1] <= 0.02 * flank[0])
        yield valley, float(hump[: over + 1].max() / flank[0])
        first += found + over


def _first(holds: np.ndarray) -> int:
    """The first index at which something holds; the last when it never does."""
    return int(holds.argmax()) if holds.any() else len(holds) - 1
