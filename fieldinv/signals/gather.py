"""A shot windowed for its phase-velocity spectrum: in time, in frequency and in velocity."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.errors import PlanError
from fieldinv.model.plan.sections import Window
from fieldinv.signals.shots import Shot
from fieldinv.signals.spectra import (
    fourier,
    phase_velocity_spectrum,
    ridge,
    run_around,
    running_mean,
    unit_amplitude,
)
from fieldinv.signals.windows import ramp

FEWEST_TRACES = 3
"""Two traces line up at some velocity whatever they hold."""
RIDGE_POINTS = 40
"""The frequencies at which the strongest wave is followed across the band. A judgement."""
WEAKEST_LOAD = 0.1
"""Of the peak of the load's spectrum. Less lies near a notch, which moves from blow to blow."""
_STACKED_SIGNAL_TO_NOISE = 30.0
"""The ratio of powers that the whole line must reach at a frequency for it to be used. A judgement."""
_FEWEST_LINES, _MOST_LINES = 6, 600
"""Spectral lines: the fewest that make a band (a judgement), and the most searched (for speed)."""
_DYNAMIC_RANGE = 1e-5
"""Of the strongest power. Below it, the window's leakage may pass for signal. A judgement."""
_MOST_WAVELENGTHS = 20
"""Along the line. Over more, a small error in an offset or a velocity spoils the phase. A judgement."""
_FEWEST_BLOCKS = 60
"""The samples that a thinned trace needs for its quiet part to show the noise. A judgement."""
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Gather:
    """A shot with its windows. What the plan's window leaves open is chosen from the record.

    Times are in s, frequencies in Hz, distances in m and velocities in m/s.
    """

    shot: Shot
    window: Window

    @property
    def distances(self) -> Floats:
        return self.shot.distances

    @property
    def is_line(self) -> bool:
        """Whether there are enough traces, at known offsets, for a spectrum."""
        return self.shot.located and len(np.unique(self.distances.round(6))) >= FEWEST_TRACES

    @cached_property
    def spacing(self) -> float:
        """The usual distance between neighbouring traces, m."""
        return float(np.median(np.diff(np.unique(self.distances.round(6)))))

    @property
    def length(self) -> float:
        return float(np.ptp(self.distances))

    @cached_property
    def arrivals(self) -> slice:
        """The samples that hold the waves."""
        motions = self.shot.motions - np.median(self.shot.motions, axis=1, keepdims=True)
        first, last = _energetic(motions) or (0, motions.shape[1])
        # Long waves are slow, and too weak in an acceleration to count until the short ones are gone.
        for width in (4, 16, 64):
            if (count := motions.shape[1] // width) >= _FEWEST_BLOCKS:
                coarse = running_mean(running_mean(motions, width), width)[:, : count * width : width]
                last = max(last, (_energetic(coarse) or (0, 0))[1] * width)
        return slice(first, min(max(last, first + 8), motions.shape[1]))

    @cached_property
    def span(self) -> slice:
        """The samples that are kept."""
        times = self.shot.times
        if self.window.time:
            first, last = np.searchsorted(times, self.window.time)
            if last - first < 16:
                raise PlanError(f"window.time: expected part of the record's {times[0]:g} to {times[-1]:g} s")
            return slice(int(first), int(last))
        count = self.arrivals.stop - self.arrivals.start
        return slice(max(self.arrivals.start - count // 3, 0), min(self.arrivals.stop + count, len(times)))

    @property
    def times(self) -> Floats:
        """Of the kept samples, from the first of them."""
        return np.arange(self.span.stop - self.span.start) / self.shot.sample_rate

    @property
    def duration(self) -> float:
        return (self.span.stop - self.span.start) / self.shot.sample_rate

    @cached_property
    def taper(self) -> Floats:
        count = len(self.times)
        if self.window.taper in ("hamming", "none"):
            return np.hamming(count) if self.window.taper == "hamming" else np.ones(count)
        # The rise ends well before the first arrival, so a record that starts on the blow has none.
        rise = np.clip((self.arrivals.start - self.span.start) / 2, 1e-9, count / 10)
        place = np.minimum((np.arange(count) + 1) / rise, np.arange(count, 0, -1) / (count / 5))
        return ramp(place)

    @cached_property
    def levelled(self) -> Floats:
        """The whole traces less their drift, as the samples outside the arrivals show it."""
        motions = self.shot.motions
        line = np.vander(np.linspace(-1, 1, motions.shape[1]), 2)
        weights = np.where(self._outside(), 1.0, 0.03 if self._outside().mean() > 0.2 else 1.0)
        return motions - (motions * weights) @ np.linalg.pinv(line * weights[:, None]).T @ line.T

    @cached_property
    def motions(self) -> Floats:
        return self.levelled[:, self.span] * self.taper

    def spectra(self, omega: Floats | Complexes) -> Complexes:
        """One row an angular frequency, one column a trace."""
        return fourier(self.motions, self.times, omega)

    @cached_property
    def clear_frequencies(self) -> Floats:
        """The stretch of frequencies, around the strongest, in which the signal stands above the noise."""
        frequencies, ratio, power = self._signal_to_noise
        usable = (frequencies >= 1.5 / self.duration) & (frequencies <= 0.4 * self.shot.sample_rate)
        # Stacking along the line makes up for noise on each trace.
        least = 1 + min(_STACKED_SIGNAL_TO_NOISE / len(self.distances), 9)
        clear = usable & (ratio >= least) & (power >= _DYNAMIC_RANGE * power.max())
        if self.shot.load is not None:
            load = abs(np.fft.rfft(self.shot.load[self.span], 2 * len(self.times)))
            clear &= np.minimum.accumulate(load) >= WEAKEST_LOAD * load.max()
        run = run_around(clear, int((power * usable).argmax()), gap=4)
        return frequencies[run if run.stop - run.start >= _FEWEST_LINES else usable]

    @cached_property
    def band(self) -> tuple[float, float]:
        """The plan's, or where the signal stands above the noise and the line samples its wavelengths."""
        nyquist = self.shot.sample_rate / 2
        if self.window.band:
            low, high = self.window.band
            if low >= 0.9 * nyquist:
                raise PlanError(
                    f"window.band: expected it to start well below {nyquist:g} Hz, half the sample rate"
                )
            return max(low, min(0.5 / self.duration, high / 2)), min(high, nyquist)
        inside = self.clear_frequencies
        if not self.is_line:
            return float(inside[0]), float(inside[-1])
        inside = inside[:: ceil(len(inside) / _MOST_LINES)]
        shortest = max(2 * self.spacing, self.length / _MOST_WAVELENGTHS) if self.is_even else 0.0
        wavelengths = self.wavelengths(inside)
        # An aliased ridge comes back as a long wave, so the first good stretch is the true one.
        sampled = (wavelengths >= shortest) & (wavelengths <= 3 * self.length)
        steady = np.convolve(sampled, np.ones(_FEWEST_LINES))[_FEWEST_LINES - 1 :] == _FEWEST_LINES
        if steady.any():
            inside = inside[run_around(sampled, int(steady.argmax()))]
        return float(inside[0]), float(inside[-1])

    @property
    def is_even(self) -> bool:
        """Whether the traces are regular enough to alias."""
        gaps = np.diff(np.unique(self.distances.round(6)))
        return bool(np.mean(abs(gaps / self.spacing - 1) < 0.1) >= 0.7)

    def signal_to_noise(self) -> float:
        """The typical ratio of powers inside the band."""
        frequencies, ratio, _ = self._signal_to_noise
        return float(np.median(np.interp(self.frequencies(RIDGE_POINTS), frequencies, ratio)))

    def frequencies(self, count: int) -> Floats:
        return np.linspace(*self.band, count)

    def wavelengths(self, frequencies: Floats) -> Floats:
        """Of the strongest outgoing wave at each frequency, m."""
        spacing = self.spacing if self.is_even else np.diff(np.unique(self.distances.round(6))).min()
        most = 2 * np.pi / spacing - np.pi / self.length
        wavenumbers = np.linspace(0.5 / self.length, most, int(np.clip(2 * most * self.length, 64, 2000)))
        phases = unit_amplitude(self.spectra(2 * np.pi * frequencies))
        found = ridge(abs(np.exp(1j * np.outer(wavenumbers, self.distances)) @ phases.T), wavenumbers)
        padded = np.pad(found, 2, mode="edge")
        return 2 * np.pi / np.median(np.lib.stride_tricks.sliding_window_view(padded, 5), axis=1)

    @cached_property
    def ridge_velocities(self) -> Floats:
        """The strongest wave's phase velocity at `RIDGE_POINTS` frequencies across the band."""
        return self.wavelengths(self.frequencies(RIDGE_POINTS)) * self.frequencies(RIDGE_POINTS)

    @cached_property
    def velocity_range(self) -> tuple[float, float]:
        """The plan's, or a judged margin about the strongest wave's, wide enough to show the higher modes."""
        slow, fast = np.quantile(self.ridge_velocities, [0.1, 0.85])
        return self.window.velocity or (0.4 * float(slow), 2 * float(fast))

    def spectrum(self, frequencies: Floats, velocities: Floats) -> Floats:
        """(velocities, frequencies), from 0 to 1: see `phase_velocity_spectrum`."""
        spectra = self.spectra(2 * np.pi * frequencies)
        return phase_velocity_spectrum(spectra, frequencies, self.distances, velocities)

    def only(self, chosen: list[int]) -> "Gather":
        """Some of the traces, in the same windows."""
        fewer = replace(self, shot=self.shot.only(chosen))
        vars(fewer).update({name: getattr(self, name) for name in ("arrivals", "band", "velocity_range")})
        return fewer

    def noise_power(self, frequencies: Floats) -> Floats:
        """The noise's variance a sample, as each frequency (rows) of each trace (columns) sees it."""
        count = min(len(self.times), max(self.span.start, self.shot.motions.shape[1] - self.span.stop))
        white = np.tile(self.shot.noise**2, (len(frequencies), 1))
        if count < max(len(self.times) // 3, 32):
            return white
        quiet = self.levelled[:, :count] if self.span.start >= count else self.levelled[:, -count:]
        taper = np.hanning(count)
        power = running_mean(abs(np.fft.rfft(quiet * taper)) ** 2 / (taper @ taper), 9)
        known = np.fft.rfftfreq(count, 1 / self.shot.sample_rate)
        return np.array([np.interp(frequencies, known, row) for row in power]).T

    @cached_property
    def _signal_to_noise(self) -> tuple[Floats, Floats, Floats]:
        """Frequencies, the median trace's ratio of signal to noise, and its share of its power."""
        count = 2 * len(self.times)
        frequencies = np.fft.rfftfreq(count, 1 / self.shot.sample_rate)
        power = running_mean(abs(np.fft.rfft(self.motions, count)) ** 2, 5).T
        ratio = power / (self.noise_power(frequencies) * (self.taper @ self.taper) + _TINY)
        return frequencies, np.median(ratio, axis=1), np.median(power / (power.sum(axis=0) + _TINY), axis=1)

    def _outside(self) -> Floats:
        outside = np.ones(self.shot.motions.shape[1])
        outside[self.span] = 0
        return outside


def _energetic(motions: Floats) -> tuple[int, int] | None:
    """The samples between which nearly all the energy above the noise lies, all traces counting alike."""
    energy = (motions**2 / ((motions**2).sum(axis=1, keepdims=True) + _TINY)).mean(axis=0)
    energy = running_mean(energy, max(len(energy) // 100, 3))
    excess = np.maximum(energy - 3 * np.quantile(energy, 0.15), 0)
    if excess.sum() <= 0.2 * energy.sum():
        return None
    first, last = np.searchsorted(np.cumsum(excess) / excess.sum(), [0.002, 0.99])
    return int(first), int(last) + 1
