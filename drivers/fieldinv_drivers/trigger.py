"""Find impacts in a stream, and cut a capture around each.

A morphological top-hat keeps only what rises from its surroundings and falls back within a set time. So the
release of a weight, or the lowering of a plate, leaves nothing but the ringing that may follow it.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Floats


class Ring:
    """Samples are addressed by their position in the whole stream."""

    def __init__(self, channels: int, capacity: int) -> None:
        self._samples = np.zeros((channels, capacity))
        self._capacity = capacity
        self.end = 0

    @property
    def start(self) -> int:
        """The oldest position still held."""
        return max(0, self.end - self._capacity)

    def append(self, block: Floats) -> None:
        end = self.end + block.shape[1]
        kept = block[:, -self._capacity :]
        first = (end - kept.shape[1]) % self._capacity
        fitting = min(kept.shape[1], self._capacity - first)
        self._samples[:, first : first + fitting] = kept[:, :fitting]
        self._samples[:, : kept.shape[1] - fitting] = kept[:, fitting:]
        self.end = end

    def between(self, start: int, stop: int) -> Floats:
        """A copy of the samples from `start` up to `stop`."""
        if not self.start <= start <= stop <= self.end:
            raise IndexError(f"samples {start} to {stop} are not among {self.start} to {self.end}")
        return self._samples.take(np.arange(start, stop) % self._capacity, axis=1)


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


_LONGEST_PULSE = (0.02, 0.1)
"""s. A pulse may last as long as the record does after its onset, but that limit is kept between these."""
_LARGER = 1.5
"""How many times higher than all before it a pulse must be to count at once. A rebound is never higher."""
_TOGETHER_SECONDS = 0.002
"""Pulses on two load cells that begin this close together are one blow."""
_QUIET_AT_START = 0.25
"""s. A pulse that comes sooner after the stream starts may be the rebound of an impact that was missed."""
_PIECE_SECONDS = 0.25
"""A long read is taken in pieces, so that it cannot push an open capture out of the ring."""
_HISTORY_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class Capture:
    """The volts of every channel around one impact."""

    samples: Floats
    before: int
    """How many samples precede the crossing."""
    row: int
    """The load channel that crossed its level."""
    fault: str = ""
    """Why the capture ends early."""


class Trigger:
    """Fires on a pulse of load, either way, so that a reversed load cell is seen too. Steps do not fire it.

    After a pulse, the loads must stay quiet for the hold-off before another counts. Each rebound starts the
    hold-off again, and so does an impact that came while nobody was recording. A much higher pulse always
    counts, and takes the place of one that came within `longest_fall` before it, such as the jolt of a catch.
    """

    def __init__(
        self,
        channels: int,
        levels: Mapping[int, float],
        sample_rate: float,
        before: float,
        after: float,
        hold_off: float,
        longest_fall: float = 0.0,
    ) -> None:
        def samples(seconds: float) -> int:
            return round(seconds * sample_rate)

        self._rows = list(levels)
        self._levels = np.array(list(levels.values()))[:, None]
        self._before, self._after, self._hold_off = samples(before), samples(after), samples(hold_off)
        self._fall = samples(max(longest_fall, _TOGETHER_SECONDS))
        self._longest = samples(float(np.clip(after, *_LONGEST_PULSE)))
        self._piece = samples(_PIECE_SECONDS)
        capacity = self._before + self._after + self._fall + samples(_HISTORY_SECONDS)
        self.ring = Ring(channels, capacity)
        self._loads = Ring(len(levels), capacity)
        self._judged = 0
        """Every pulse that begins before this sample has been dealt with."""
        self._earliest = self._ready_at = max(self._before, samples(_QUIET_AT_START))
        self._highest = 0.0
        """Of the pulses since the loads were last quiet."""
        self._open: PulseSpan | None = None

    @property
    def capturing(self) -> bool:
        return self._open is not None

    @property
    def ready(self) -> bool:
        """Whether an impact now would be captured whole."""
        return self.ring.end >= self._ready_at

    def feed(self, block: Floats) -> list[Capture]:
        """Take the next samples, and return the captures that they complete."""
        captures = []
        for first in range(0, block.shape[1], self._piece):
            piece = block[:, first : first + self._piece]
            self.ring.append(piece)
            captures += self._watch(piece[self._rows] / self._levels)
            pulse = self._open
            if (
                pulse
                and self._judged > pulse.onset + self._fall
                and self.ring.end >= pulse.onset + self._after
            ):
                captures.append(self._cut(pulse))
        return captures

    def cut_short(self, fault: str) -> list[Capture]:
        """What there is of the impacts in a stream that has ended. One cut short carries the fault."""
        loads = self._loads
        if not loads.end:
            return []
        # Had the stream gone on, the loads would have come back to rest.
        rest = np.median(loads.between(max(0, loads.end - self._longest), loads.end), axis=1, keepdims=True)
        captures = self._watch(rest.repeat(2 * self._longest, axis=1))
        return [*captures, self._cut(self._open, fault)] if self._open else captures

    def _watch(self, loads: Floats) -> list[Capture]:
        """Take the next loads, in units of their trigger levels, and deal with each pulse now known whole."""
        self._loads.append(loads)
        first, end = max(0, self._judged - 2 * self._longest), self._loads.end
        since, self._judged = self._judged, max(0, end - 2 * self._longest)
        pulses = find_pulses(self._loads.between(first, end), self._longest, first)
        ended = (self._consider(pulse) for pulse in pulses if since <= pulse.onset < self._judged)
        return [capture for capture in ended if capture]

    def _consider(self, pulse: PulseSpan) -> Capture | None:
        """Open a capture for a pulse that counts. Returns the earlier capture that this completes, if any."""
        earlier, completed = self._open, None
        if pulse.onset >= self._ready_at:
            self._highest = 0.0
        if pulse.height > _LARGER * self._highest and pulse.onset >= self._earliest and not pulse.is_ringing:
            if earlier and pulse.onset >= earlier.onset + max(self._after, self._fall):
                completed = self._cut(earlier)
            if self._open is None or pulse.onset < self._open.onset + self._fall:
                self._open = pulse
                self._ready_at = max(self._ready_at, pulse.onset + max(self._after, self._fall))
        self._highest = max(self._highest, pulse.height)
        self._ready_at = max(self._ready_at, pulse.end + self._hold_off)
        return completed

    def _cut(self, pulse: PulseSpan, fault: str = "") -> Capture:
        self._open = None
        stop = self._earliest = pulse.onset + self._after
        samples = self.ring.between(pulse.onset - self._before, min(stop, self.ring.end))
        return Capture(samples, self._before, self._rows[pulse.load], fault if stop > self.ring.end else "")
