"""The resonances in one impact-echo trace, before anything is said of what made them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.signals.gather import Gather
from fieldinv.signals.spectra import ridge, run_around
from fieldinv.signals.windows import ramp

_STEP = 0.01
"""Between frequencies, as a share of each: a quarter of the narrowest peak that `_BRIEF` lets through."""
_BRIEF, _LONG = 8.0, 64.0
"""The cycles over which the trace is faded by 1/e. An echo leaks into the slab and the ground within some
ten cycles, after which the trace holds reflections from edges and the ball's second bounce. Bending over a
crack is trapped there, and rings for many tens.
"""
_FADED = 5.0
"""So many times the fade leaves under 1 % of the trace, which is dropped."""
_BLOW_CYCLES = 1.5
"""A blow that can excite a frequency is over within about one cycle of it."""
_ONSET = 0.3
"""Of the trace's peak. The surface wave is the largest motion, and rises past this at once."""
_SLOWEST_SURFACE_WAVE = 1000.0
"""m/s, in warm asphalt."""
_ABOVE_NOISE, _ABOVE_NOISE_NEARBY = 6.0, 3.5
"""Noise alone reaches about 3 somewhere in a spectrum, and 2 at a given place."""
_LEAST_LEFT = 0.1
"""The share of a peak that must outlast the blow. The blow's own spectrum has humps too, which leave none."""
_APART = 1.25
"""A resonance falls to half its height within this ratio of frequencies, unless it dies in a cycle or two."""
_LEAST_NOISE = 1e-4
"""Of the trace's peak: what a digitiser's steps would add to a trace that shows no noise."""


@dataclass(frozen=True)
class Peak:
    frequency: float
    """Hz."""
    height: float
    """In the spectrum of the first cycles."""
    lasting_height: float
    """In that of the whole ringing."""
    is_distinct: bool
    """Whether it stands clear on both sides, and is not a ripple on a broad hump."""


class EchoSpectrum:
    """The first sensor's spectrum between two frequencies (Hz), each seen for the same number of its cycles.

    A plain Fourier transform favours whatever is slow and rings long, such as the sway of the whole slab.
    What lies below `lowest` is filtered out, so that it cannot leak upward either.
    """

    def __init__(self, gather: Gather, lowest: float, highest: float) -> None:
        shot, span = gather.shot, gather.span if gather.window.time else slice(None)
        self.frequencies = np.exp(np.arange(np.log(lowest / _APART), np.log(highest * _APART), _STEP))
        self.frequencies = self.frequencies[self.frequencies < shot.sample_rate / 2]
        self._inside = (self.frequencies >= lowest) & (self.frequencies <= highest)
        motion, times = gather.levelled[0, span], shot.times[span]
        self._noise = max(shot.noise[0], _LEAST_NOISE * abs(motion).max()) + np.finfo(float).tiny
        self._motion = _above(motion, lowest, shot.sample_rate)
        if shot.load is None:
            size = abs(self._motion)
            self._times = times - times[np.argmax(size >= _ONSET * size.max())]
        else:
            # The load shows when the blow and its surface wave have passed, so both can be left out.
            passed = shot.times[shot.pulse.stop - 1] + gather.distances[0] / _SLOWEST_SURFACE_WAVE
            self._times = times - passed
            self._motion *= ramp(self._times * shot.sample_rate / max(shot.pulse.stop - shot.pulse.start, 2))
        self.heights, self._floor = self._transform(_BRIEF)

    @cached_property
    def peaks(self) -> list[Peak]:
        """Those that stand above the noise and outlast the blow, highest first."""
        heights, (later, later_floor) = self.heights, self._transform(_BRIEF, _BLOW_CYCLES)
        lasting = self._transform(_LONG)[0]
        tops = 1 + np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
        reach, found = round(np.log(_APART) / _STEP), []
        for top in tops[self._inside[tops] & (heights[tops] >= _ABOVE_NOISE * self._floor[tops])]:
            near = slice(max(top - reach // 4, 0), top + reach // 4 + 1)
            valley = max(heights[max(top - reach, 0) : top].min(), heights[top : top + reach + 1].min())
            least_left = max(_LEAST_LEFT * heights[top], _ABOVE_NOISE_NEARBY * later_floor[top])
            rings = later[near].max() >= least_left
            if not rings or heights[top] - valley < _ABOVE_NOISE_NEARBY * self._floor[top]:
                continue
            three = slice(top - 1, top + 2)
            frequency = np.exp(ridge(heights[three, None], np.log(self.frequencies[three]))[0])
            is_distinct = bool(valley <= heights[top] / 2)
            found.append(Peak(float(frequency), heights[top], lasting[near].max(), is_distinct))
        return sorted(found, key=lambda peak: -peak.height)

    def extent(self, peak: Peak, share: float) -> tuple[float, float]:
        """The frequencies about a peak that reach a share of its height, with no deep valley between."""
        top = int(abs(self.frequencies - peak.frequency).argmin())
        hump = run_around(self.heights >= peak.height / 2, top)
        frequencies = self.frequencies[hump]
        near = abs(np.log(frequencies / peak.frequency)) <= np.log(_APART)
        high = frequencies[near & (self.heights[hump] >= share * self.heights[top])]
        return float(high[0]), float(high[-1])

    def _transform(self, fade: float, wait: float = -2.0) -> tuple[Floats, Floats]:
        """Amplitudes from `wait` cycles after the blow, and what noise alone would give."""
        heights, floor = np.empty((2, len(self.frequencies)))
        for index, frequency in enumerate(self.frequencies):
            kept = slice(*np.searchsorted(self._times, np.array([wait, _FADED * fade]) / frequency))
            cycles = self._times[kept] * frequency
            window = np.minimum(cycles - wait, 1) * np.exp(-np.maximum(cycles - max(wait, 0), 0) / fade)
            heights[index] = abs((window * self._motion[kept]) @ np.exp(-2j * np.pi * cycles))
            floor[index] = self._noise * max(np.linalg.norm(window), 1)
        return heights, floor


def _above(motion: Floats, corner: float, sample_rate: float) -> Floats:
    """A high-pass filter that delays nothing and hardly rings. Mirroring keeps the ends from jumping."""
    mirrored = np.concatenate([motion, motion[::-1]])
    frequencies = np.fft.rfftfreq(len(mirrored), 1 / sample_rate)
    return np.fft.irfft(np.fft.rfft(mirrored) * -np.expm1(-((frequencies / corner) ** 4)))[: len(motion)]
