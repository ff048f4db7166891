"""A shot windowed for its phase-velocity spectrum: in time, in frequency and in velocity.

What the plan leaves open is chosen from the record, in that order:

- The time window holds the waves (`ambient.find_arrivals`) with a margin, as the prediction holds them all.
- The band is where the traces stand above the noise that is measured outside that window, and where one
  outgoing wave can be followed without aliasing (`ridge`).
- The velocities lie around that wave's, widely enough to show the higher modes.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import TINY, Complexes, Floats
from fieldinv._base.errors import PlanError
from fieldinv.model.plan.settings import Window
from fieldinv.signals.ambient import (
    TAIL,
    before_the_blow,
    find_arrivals,
    noise_fading,
    noise_spectrum,
    understated_rumble,
)
from fieldinv.signals.ridge import FEWEST_LINES, NOTCH, Ridge
from fieldinv.signals.shots import FEWEST_SAMPLES, Shot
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
"""The frequencies at which the strongest wave is reported: enough to draw it smoothly."""
WEAKEST_LOAD = 0.1
"""Of the peak of the load's spectrum. Less lies near a notch, which moves from blow to blow."""
_STACKED_SIGNAL_TO_NOISE = 30.0
"""The ratio of powers that the whole line must reach at a frequency: its phase is then good to 0.1 rad."""
_ABOVE_THE_HISS = 10.0
"""Noise with this many times the power that most frequencies have comes through the ground."""
_ABOVE_TRAFFIC = 4.0
"""The ratio of powers needed over such noise: it may double by itself, and the blow must then match it."""
_CYCLES_OF_NOISE = 3.0
"""Noise is measured well only at frequencies that the quiet stretch holds this many cycles of."""
_MOST_LINES = 600
"""Spectral lines searched for the band; more only take longer."""
_DYNAMIC_RANGE = 1e-5
"""Of the strongest power. Below it, the taper's leakage may pass for signal."""
_MOST_WAVELENGTHS = 20
"""Along the line. Over more, an error of 1 % in an offset or a velocity turns the phase by a radian."""
_NARROWEST_BAND, _NARROWEST_RIDGE = 1.5, 1.3
"""A band's top over its bottom, and its long waves over its short ones. Judgements: some ground fits less."""
_STEADY_LINES, _SHARP_LINES = 9, 3
"""The spectral lines over which noise is averaged: for one trace, and where all traces are taken together."""


@dataclass(frozen=True, eq=False)
class Gather:
    """A shot with its windows. Times are in s, frequencies in Hz, distances in m and velocities in m/s."""

    shot: Shot
    window: Window

    @property
    def distances(self) -> Floats:
        return self.shot.distances

    @property
    def is_line(self) -> bool:
        """Whether there are enough traces, at known offsets, for a spectrum."""
        return self.shot.located and len(self._gaps) + 1 >= FEWEST_TRACES

    @cached_property
    def _gaps(self) -> Floats:
        return np.diff(np.unique(self.distances.round(6)))

    @cached_property
    def spacing(self) -> float:
        """The usual distance between neighbouring traces, m."""
        return float(np.median(self._gaps))

    @property
    def length(self) -> float:
        return float(np.ptp(self.distances))

    @cached_property
    def arrivals(self) -> slice:
        """The samples that hold the waves."""
        return find_arrivals(self.shot)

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
        outside = np.ones(motions.shape[1])
        outside[self.span] = 0
        weights = np.where(outside, 1.0, 0.03 if outside.mean() > 0.2 else 1.0)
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
        frequencies, _, power = self._signal_to_noise
        strongest = int((power * (self._is_clear if self._is_clear.any() else self._is_usable)).argmax())
        run = run_around(self._is_clear, strongest, NOTCH)
        return frequencies[run if run.stop - run.start >= FEWEST_LINES else self._is_usable]

    @property
    def _is_usable(self) -> NDArray[np.bool_]:
        """The window holds a cycle and a half, and the anti-alias filter has not cut in."""
        frequencies = self._signal_to_noise[0]
        return (frequencies >= 1.5 / self.duration) & (frequencies <= 0.4 * self.shot.sample_rate)

    @property
    def _is_clear(self) -> NDArray[np.bool_]:
        return self._clearance >= 1

    @cached_property
    def _clearance(self) -> Floats:
        """The signal-to-noise ratio over the least that is usable; zero where none would do."""
        frequencies, ratio, power = self._signal_to_noise
        # Stacking along the line makes up for noise on each trace.
        least = 1 + min(_STACKED_SIGNAL_TO_NOISE / len(self.distances), 9)
        # But not for noise that stands out of the hiss: that travels as waves, and stacks as they do.
        noise = self.noise_power(frequencies, _SHARP_LINES)
        travels = np.median(noise / (np.median(noise, axis=0) + TINY), axis=1) > _ABOVE_THE_HISS
        over_traffic = np.full(len(frequencies), max(least, _ABOVE_TRAFFIC), dtype=float)
        if len(self._quiet) == 1:
            after = self.levelled[:, min(self.arrivals.stop, int((1 - TAIL) * self.levelled.shape[1])) :]
            later = noise_spectrum(after, frequencies, self.shot.sample_rate, _SHARP_LINES)
            over_traffic *= understated_rumble(noise, later, noise_fading(self.shot, self.arrivals, after))
        needed = np.where(travels, over_traffic, least)
        usable = self._is_usable & (power >= _DYNAMIC_RANGE * power.max())
        if self.shot.load is not None:
            load = abs(np.fft.rfft(self.shot.load[self.span], 2 * len(self.times)))
            usable &= np.minimum.accumulate(load) >= WEAKEST_LOAD * load.max()
        # A short quiet stretch understates slow noise, so there the signal is never more than just clear.
        quiet_seconds = max((each.shape[1] for each in self._quiet), default=np.inf) / self.shot.sample_rate
        most = np.where(frequencies < _CYCLES_OF_NOISE / quiet_seconds, 1.0, np.inf)
        return np.where(usable, np.minimum(ratio / needed, most), 0.0)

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
        inside = self.outgoing_frequencies if self.is_line else np.empty(0)
        inside = inside if len(inside) else self.clear_frequencies
        return float(inside[0]), float(inside[-1])

    @property
    def is_only_noise(self) -> bool:
        """Whether no band was stated, and no wave is to be found that would give one."""
        return not self.window.band and not len(self.outgoing_frequencies)

    @property
    def is_one_wavelength(self) -> bool:
        """Whether a band that was found is too narrow to tell of the ground, or is only leakage.

        Strong rumble leaks through the window to higher frequencies, and keeps its wavelength in all of them.
        """
        if self.window.band:
            return False
        short, long = np.quantile(self.ridge_wavelengths, [0.15, 0.85])
        return bool(self.band[1] < _NARROWEST_BAND * self.band[0] or long < _NARROWEST_RIDGE * short)

    @cached_property
    def outgoing_frequencies(self) -> Floats:
        """The stretch in which one wave runs away from the source, above the noise, and the line samples it.

        Empty when there is none.
        """
        clear = np.flatnonzero(self._is_clear)
        if len(clear) < FEWEST_LINES:
            return np.empty(0)
        chosen = np.arange(clear[0], clear[-1] + 1, ceil(np.ptp(clear) / _MOST_LINES))
        found = self._ridge(self._signal_to_noise[0][chosen])
        shortest = max(2 * self.spacing, self.length / _MOST_WAVELENGTHS) if self.is_even else 0.0
        followed = found.followed(self._clearance[chosen], shortest, self.length, len(self.distances))
        return found.frequencies[followed]

    @property
    def is_even(self) -> bool:
        """Whether the traces are regular enough to alias."""
        return bool(np.mean(abs(self._gaps / self.spacing - 1) < 0.1) >= 0.7)

    def signal_to_noise(self) -> float:
        """The typical ratio of powers inside the band."""
        frequencies, ratio, _ = self._signal_to_noise
        return float(np.median(np.interp(self.frequencies(RIDGE_POINTS), frequencies, ratio)))

    def frequencies(self, count: int) -> Floats:
        return np.linspace(*self.band, count)

    def _ridge(self, frequencies: Floats) -> Ridge:
        spacing = self.spacing if self.is_even else self._gaps.min()
        most = 2 * np.pi / spacing - np.pi / self.length
        wavenumbers = np.linspace(0.5 / self.length, most, int(np.clip(2 * most * self.length, 64, 2000)))
        phases = unit_amplitude(self.spectra(2 * np.pi * frequencies))
        stacked = abs(np.exp(1j * np.outer(wavenumbers, self.distances)) @ phases.T) / len(self.distances)
        padded = np.pad(ridge(stacked, wavenumbers), 2, mode="edge")
        steady = np.median(np.lib.stride_tricks.sliding_window_view(padded, 5), axis=1)
        return Ridge(frequencies, 2 * np.pi / steady, stacked.max(axis=0))

    @cached_property
    def ridge_velocities(self) -> Floats:
        """The strongest wave's phase velocity at `RIDGE_POINTS` frequencies across the band."""
        return self._ridge(self.frequencies(RIDGE_POINTS)).wavelengths * self.frequencies(RIDGE_POINTS)

    @property
    def ridge_wavelengths(self) -> Floats:
        return self.ridge_velocities / self.frequencies(RIDGE_POINTS)

    @property
    def velocity_span(self) -> tuple[float, float]:
        """The slow and the fast end of the ridge, without the few points that stray from it."""
        slow, fast = np.quantile(self.ridge_velocities, [0.1, 0.85])
        return float(slow), float(fast)

    @cached_property
    def velocity_range(self) -> tuple[float, float]:
        """The plan's, or a margin about the strongest wave's, wide enough to show the higher modes."""
        slow, fast = self.velocity_span
        return self.window.velocity or (0.4 * slow, 2 * fast)

    def spectrum(self, frequencies: Floats, velocities: Floats) -> Floats:
        """(velocities, frequencies), from 0 to 1: see `phase_velocity_spectrum`."""
        spectra = self.spectra(2 * np.pi * frequencies)
        return phase_velocity_spectrum(spectra, frequencies, self.distances, velocities)

    def only(self, chosen: list[int]) -> "Gather":
        """Some of the traces, in the same windows."""
        fewer = replace(self, shot=self.shot.only(chosen))
        vars(fewer).update({name: getattr(self, name) for name in ("arrivals", "band", "velocity_range")})
        return fewer

    def noise_power(self, frequencies: Floats, lines: int = _STEADY_LINES) -> Floats:
        """The noise's variance a sample, as each frequency (rows) of each trace (columns) sees it."""
        if not self._quiet:
            return np.tile(self.shot.noise**2, (len(frequencies), 1))
        powers = [noise_spectrum(each, frequencies, self.shot.sample_rate, lines) for each in self._quiet]
        return np.mean(powers, axis=0)

    @cached_property
    def _quiet(self) -> list[Floats]:
        """Stretches of noise alone, before the blow and at the end. Neither is longer than the window."""
        window, count = len(self.times), self.shot.motions.shape[1]
        lead = max(self.span.start, min(before_the_blow(self.shot), self.arrivals.start))
        tail = min(self.span.stop, int((1 - TAIL) * count))
        before, after = self.levelled[:, :lead], self.levelled[:, tail:]
        least = max(min(window // 3, count // 4), FEWEST_SAMPLES)
        return [each for each in (before[:, -window:], after[:, -window:]) if each.shape[1] >= least]

    @cached_property
    def _signal_to_noise(self) -> tuple[Floats, Floats, Floats]:
        """Frequencies, the median trace's ratio of signal to noise, and its share of its power."""
        count = 2 * len(self.times)
        frequencies = np.fft.rfftfreq(count, 1 / self.shot.sample_rate)
        power = running_mean(abs(np.fft.rfft(self.motions, count)) ** 2, 5).T
        ratio = power / (self.noise_power(frequencies, _SHARP_LINES) * (self.taper @ self.taper) + TINY)
        return frequencies, np.median(ratio, axis=1), np.median(power / (power.sum(axis=0) + TINY), axis=1)
