"""The readings that time waves from one sensor to the next: body waves, surface waves and the SASW curve."""

from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import Withheld
from fieldinv.methods.spa.reading import USABLE_SHARE, relative
from fieldinv.model.result import Estimate
from fieldinv.signals.gather import Gather

_NEAR = 0.75
"""Farther out, m, the first arrival is a plate wave and no longer the body wave."""
_FEWEST_DELAY_SAMPLES = 8
"""Between two sensors. An error of one sample is then an eighth at most."""
_LEAST_COHERENCE = 0.9
"""The usual limit in SASW testing."""
_FREQUENCIES = 400
"""Close enough for the phase between two sensors to turn by well under half a cycle from one to the next."""
# What each shortcut's theory leaves out, as seen on computed records: standard deviations of logarithms.
_BODY_WAVE_ERROR, _SURFACE_WAVE_ERROR, _SASW_ERROR = 0.12, 0.04, 0.05


@dataclass(frozen=True, eq=False)
class Pair:
    """The phase velocity between two sensors, at the frequencies where both are coherent."""

    name: str
    spacing: float
    frequencies: Floats
    velocities: Floats

    @property
    def wavelengths(self) -> Floats:
        return self.velocities / self.frequencies

    def within_spacings(self) -> "Pair":
        """Only wavelengths of half a spacing to three, which is the SASW filter."""
        kept = (self.wavelengths >= self.spacing / 2) & (self.wavelengths <= 3 * self.spacing)
        return Pair(self.name, self.spacing, self.frequencies[kept], self.velocities[kept])


def body_wave(gather: Gather, rayleigh: Estimate | None) -> Estimate:
    """Vp: the slope of distance against first-arrival time on the near accelerometers."""
    near = np.flatnonzero(gather.distances <= max(_NEAR, gather.distances[1]))
    shot = gather.shot
    earliest = 0 if shot.load is None else max(shot.pulse.start - 2, 0)
    # An anti-alias filter rings ahead of the strong waves. Smoothing removes that, and delays all alike.
    kernel = np.hanning(3 if shot.load is None else max(int(0.8 * (shot.pulse.stop - shot.pulse.start)), 3))
    noises = shot.noise[near] * np.linalg.norm(kernel)
    smooth = [np.convolve(motion, kernel) for motion in shot.motions[near]]
    picks = np.array([_first_arrival(*each, earliest) for each in zip(smooth, noises, strict=True)])
    distances = gather.distances[near]
    line = np.polyfit(distances, picks, 1)
    expected = shot.sample_rate / (1.9 * rayleigh.value) if rayleigh else line[0]
    delay = expected * np.ptp(distances)
    if delay < _FEWEST_DELAY_SAMPLES:
        raise Withheld(
            f"at a sampling rate of {shot.sample_rate:g} Hz the wave crosses the near sensors in "
            f"{max(delay, 0):.1f} samples, and {_FEWEST_DELAY_SAMPLES} are needed; sample faster"
        )
    if not 0.65 <= line[0] / expected <= 1.25:
        raise Withheld("the first arrival that stands above the noise is not a compression wave")
    scatter = np.hypot(np.std(picks - np.polyval(line, distances)) * np.sqrt(2), 0.5)
    error = scatter / (line[0] * np.std(distances) * np.sqrt(len(near)))
    return relative(shot.sample_rate / line[0], np.hypot(error, _BODY_WAVE_ERROR), "speed")


def surface_wave(gather: Gather, pairs: list[Pair], thickness: float) -> Estimate:
    """The Rayleigh velocity: the slope of phase against frequency, for waves shorter than the top layer."""
    pair = pairs[min(1, len(pairs) - 1)]
    short = pair.wavelengths <= thickness
    if short.sum() >= 5 and np.ptp(pair.frequencies[short]) >= 0.1 * pair.frequencies[short].max():
        frequencies, velocities = pair.frequencies[short], pair.velocities[short]
        velocity = (frequencies @ frequencies) / (frequencies**2 / velocities).sum()
        return relative(velocity, np.hypot(np.log(velocities).std(), _SURFACE_WAVE_ERROR), "speed")
    rate = gather.shot.sample_rate
    if not len(pair.frequencies):
        raise Withheld(f"{pair.name} are not coherent at any frequency")
    needed = 1.1 * np.quantile(pair.velocities, 0.75) / thickness
    reason = f"waves shorter than the top layer lie above {needed:.0f} Hz"
    if needed > USABLE_SHARE * rate:
        raise Withheld(f"{reason}, beyond what a sampling rate of {rate:g} Hz holds; sample faster")
    raise Withheld(f"{reason}, where {pair.name} are not coherent; use a harder, lighter hammer")


def sasw_velocity(curves: list[Pair], wavelength: float | None) -> Estimate:
    """The curve's phase velocity near a wavelength; by default its shortest."""
    wavelengths = np.concatenate([curve.wavelengths for curve in curves])
    velocities = np.concatenate([curve.velocities for curve in curves])
    if len(wavelengths) < 3:
        raise Withheld("no pair of sensors is coherent at wavelengths of half a spacing to three")
    near = abs(np.log(wavelengths / (wavelength or 1.1 * np.sort(wavelengths)[2]))) <= 0.15
    if near.sum() < 3:
        raise Withheld(
            "the SASW curve has too few points at that wavelength; set sasw_wavelength under [seismic] "
            f"between {wavelengths.min():.3g} and {wavelengths.max():.3g} m"
        )
    error = np.hypot(np.log(velocities[near]).std(), _SASW_ERROR)
    return relative(float(np.median(velocities[near])), error, "speed")


def phase_velocities(gather: Gather) -> list[Pair]:
    """For each sensor and the next."""
    shot = gather.shot
    top = min(USABLE_SHARE * shot.sample_rate, 2.5 * gather.clear_frequencies[-1])
    frequencies = np.linspace(0, top, _FREQUENCIES + 1)[1:]
    # Later echoes only ripple the phase, so each trace fades away behind its own strongest wave.
    times, peaks = gather.times, gather.times[abs(gather.motions).argmax(axis=1), None]
    reach = 2 * (peaks - times[gather.arrivals.start - gather.span.start]).clip(0) + 10 / top
    window = 1 / (1 + (np.maximum(times - peaks, 0) / reach) ** 4)
    spectra = np.exp(-2j * np.pi * np.outer(frequencies, times)) @ (gather.motions * window).T
    power = abs(spectra) ** 2
    noise = shot.noise**2 * ((window * gather.taper) ** 2).sum(axis=1) + 1e-5 * power.max(axis=0)
    coherence = 1 - noise / np.maximum(power, noise + 1e-300)
    pairs: list[Pair] = []
    for near in range(len(shot.sensors) - 1):
        good = coherence[:, near] * coherence[:, near + 1] >= _LEAST_COHERENCE
        spacing, kept = float(np.diff(gather.distances)[near]), frequencies[good]
        phases = np.angle(spectra[good, near] * spectra[good, near + 1].conj())
        lag = _unwrapped(kept, phases, spacing, pairs[-1] if pairs else None)
        kept = kept[lag > 0]
        name = f"{shot.sensors[near].name} and {shot.sensors[near + 1].name}"
        pairs.append(Pair(name, spacing, kept, 2 * np.pi * kept * spacing / lag[lag > 0]))
    return pairs


def _unwrapped(frequencies: Floats, phases: Floats, spacing: float, nearer: Pair | None) -> Floats:
    """The cycle that gives the nearer pair's velocity, where it has one, and else the last frequency's.

    Unwrapping by frequency alone slips a cycle wherever two waves cancel on a sensor.
    """
    lags = np.empty(len(phases))
    for index, (frequency, phase) in enumerate(zip(frequencies, phases, strict=True)):
        expected = lags[index - 1] * frequency / frequencies[index - 1] if index else np.pi / 2
        if nearer and expected > np.pi and (close := abs(nearer.frequencies / frequency - 1) < 0.15).any():
            expected = 2 * np.pi * frequency * spacing / nearer.velocities[close].mean()
        lags[index] = phase + 2 * np.pi * np.round((expected - phase) / (2 * np.pi))
    return lags


def _first_arrival(motion: Floats, noise: float, earliest: int) -> float:
    """Where the trace first leaves the noise for good, traced back along its slope, in samples."""
    size = abs(motion - np.median(motion))
    level = max(3 * noise, 0.01 * size.max(), 1.5 * size[earliest // 2 : earliest + 1].max())
    above = np.flatnonzero(np.minimum(size[earliest + 1 : -1], size[earliest + 2 :]) > level)
    if not len(above):
        raise Withheld("the first arrival is lost in the noise")
    index = earliest + 1 + int(above[0])
    return index - min(size[index] / max(size[index] - size[index - 1], 1e-300), 3.0)
