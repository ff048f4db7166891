"""Tell pulses in a load cell's signal from steps and ramps.

A morphological top-hat keeps only what rises from its surroundings and falls back within a set time. So the
release of a weight, or the lowering of a plate, leaves nothing but the ringing that may follow it.
"""

from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Floats

_STEP_SHARE = 0.4
"""A pulse is the ringing of a step if the load then stays changed by this share of its height. Ringing
reaches at most twice its step, and a falling weight strikes with several times what it weighs."""


@dataclass(frozen=True)
class PulseSpan:
    onset: int
    end: int
    """The samples at which it passes its trigger level, and comes back."""
    load: int
    """Which of the load cells shows it."""
    height: float
    """In trigger levels."""
    is_ringing: bool


def find_pulses(loads: Floats, longest: int, first: int) -> list[PulseSpan]:
    """The pulses of either sign that pass their trigger level, in the order of their onsets.

    Parameters
    ----------
    loads : (load cells, samples), each in units of its trigger level
    longest : samples; whatever lasts longer is a step
    first : the position in the stream of the first sample

    A pulse is known for sure once twice `longest` samples follow its onset.
    """
    pulses = []
    for row, load in enumerate(loads):
        if np.ptp(load) <= 1:
            continue
        for signed in (load, -load):
            above = signed - _without_pulses(signed, longest)
            edges = np.flatnonzero(np.diff(above > 1, prepend=False, append=False))
            for onset, end in edges.reshape(-1, 2).tolist():
                height = float(above[onset:end].max())
                before, after = load[max(0, onset - longest) : onset + 1], load[end - 1 : end + longest]
                step = abs(np.median(after) - np.median(before))
                pulses.append(PulseSpan(first + onset, first + end, row, height, step > _STEP_SHARE * height))
    return sorted(pulses, key=lambda pulse: pulse.onset)


def _without_pulses(signal: Floats, longest: int) -> Floats:
    """Its opening: at each sample, the highest level that it holds for `longest` samples together."""
    padded = np.pad(signal, longest - 1, mode="edge")
    return -_running_least(-_running_least(padded, longest), longest)


def _running_least(values: Floats, width: int) -> Floats:
    """The least of every `width` consecutive values, found by doubling the width."""
    covered = 1
    while covered < width:
        shift = min(covered, width - covered)
        values, covered = np.minimum(values[:-shift], values[shift:]), covered + shift
    return values
