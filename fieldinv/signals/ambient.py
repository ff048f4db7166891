"""Telling a blow's waves from the noise of traffic, wind and machines, which goes on before and after it.

Such noise is far from white: it is strongest at 5 to 20 Hz, where a hammer is weakest, and it crosses the
spread as waves do. So it is measured at each frequency, on a stretch that the blow leaves alone.

With no lead-in, only the record's end is left, a few cycles long. Rumble lulls on all traces at once, and
dies away behind a lorry, so the end may understate it tenfold. It would then pass for the longest waves.
"""

from itertools import pairwise
from math import ceil

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import TINY, Floats
from fieldinv.signals.shots import FEWEST_SAMPLES, Shot
from fieldinv.signals.spectra import running_mean, runs

_LEAST_LEAD = 0.15
"""Of the record. A shorter stretch before the blow cannot show noise as slow as the slowest waves."""
TAIL = 0.25
"""Of the record: the least that stands for the noise when too little comes before the blow."""
_SLOWEST_TAIL = 4.0
"""Up to the last half is taken for noise, beyond this many times the arrival of the strongest waves."""
_PAUSE = 0.5
"""A blow's waves follow each other closely. After a pause of this share of their length comes noise."""
_MOST_ENERGY = 0.8
"""Only a pause after this share of the energy counts, so that a first weak arrival is not taken for all."""
_SURGE = 2.0
"""Traffic comes and goes, so at any time it may have twice the power that the quiet stretch shows."""
_FEWEST_BLOCKS = 60
"""The samples that a thinned trace needs for its quiet part to show the noise."""
_CLEAN = 0.2
"""Long waves are followed only where the noise is under this share of them, or a surge would pass for one."""
_SHORTEST = 8
"""Samples: two cycles of the shortest wave that is worth looking at."""
_THINNINGS = (4, 16, 64)
"""Each looks at waves two octaves longer than the last."""
_RUMBLE = 0.1
"""Frequencies that had this share of the noise's greatest power, before it faded, are the rumble."""
_AT_REST = 1 / 30
"""Of the time that the waves last. So soon after the blow they have reached few of the sensors."""
_MEDIAN_SQUARE = 0.455
"""Of a standard normal."""


def noise_spectrum(quiet: Floats, frequencies: Floats, sample_rate: float, lines: int) -> Floats:
    """The variance a sample of white noise that would be as strong, at each frequency.

    Parameters
    ----------
    quiet : (traces, samples)
        Noise alone.
    lines
        How many neighbouring spectral lines are averaged: more are steadier, but blur a narrow hum.

    Returns
    -------
    (frequencies, traces)
    """
    taper = np.hanning(quiet.shape[1])
    levelled = quiet - quiet.mean(axis=1, keepdims=True)
    power = running_mean(abs(np.fft.rfft(levelled * taper)) ** 2 / (taper @ taper), lines)
    known = np.fft.rfftfreq(len(taper), 1 / sample_rate)
    return np.array([np.interp(frequencies, known, row) for row in power]).T


def understated_rumble(end: Floats, later: Floats, faded: float) -> Floats:
    """How many times the rumble under the waves may exceed that at the record's end, at each frequency.

    Parameters
    ----------
    end, later : (frequencies, traces)
        The spectra of the noise at the end, and of all that follows the waves, which a lull cannot fill.
    faded
        From `noise_fading`.
    """
    lull = np.median(later / (end + TINY), axis=1)
    shares = np.median(later / (later.max(axis=0) + TINY), axis=1)
    return np.where(faded * shares >= _RUMBLE * shares.max(), faded * np.maximum(lull, 1), 1.0)


def noise_fading(shot: Shot, arrivals: slice, after: Floats) -> float:
    """The noise's power at the record's start, over its power `after` the waves, if that is more than 1.

    The first samples are too few for a spectrum, but the line spans several of the rumble's waves.
    """
    line = np.vander(np.linspace(-1, 1, shot.motions.shape[1]), 2)
    first = line[: ceil(_AT_REST * (arrivals.stop - arrivals.start))]
    start = shot.motions[:, : len(first)] - shot.motions @ np.linalg.pinv(line).T @ first.T
    return max(float(np.median(start**2 / (after.var(axis=1, keepdims=True) + TINY))) / _MEDIAN_SQUARE, 1.0)


def before_the_blow(shot: Shot) -> int:
    """How many samples come before it, by the load cell or else by the trigger."""
    if shot.load is not None:
        return max(2 * shot.pulse.start - shot.pulse.stop, 0)
    return int(np.clip(-0.95 * shot.start * shot.sample_rate, 0, shot.motions.shape[1]))


def find_arrivals(shot: Shot) -> slice:
    """The samples that hold the blow's waves."""
    count, (motions, quiet) = shot.motions.shape[1], above_the_noise(shot)
    first, last = _energetic(motions, quiet) or (0, count)
    # Long waves are slow, and too weak in an acceleration to count until the short ones are gone.
    for width in _THINNINGS:
        if (blocks := count // width) >= _FEWEST_BLOCKS:
            kept = slice(0, blocks * width, width)
            coarse = running_mean(running_mean(motions, width), width)[:, kept]
            is_clean = np.median(coarse[:, quiet[kept]].std(axis=1) / (coarse.std(axis=1) + TINY)) <= _CLEAN
            if is_clean and (found := _energetic(coarse, quiet[kept])):
                last = max(last, found[1] * width)
    first = min(first, count - _SHORTEST)
    return slice(first, min(max(last, first + _SHORTEST), count))


def above_the_noise(shot: Shot) -> tuple[Floats, NDArray[np.bool_]]:
    """The traces without the frequencies that noise dominates, and which samples hold noise alone."""
    count, lead = shot.motions.shape[1], before_the_blow(shot)
    motions: Floats = shot.motions - np.median(shot.motions, axis=1, keepdims=True)
    strongest = np.quantile(abs(motions).argmax(axis=1), 0.75)
    quiet = np.arange(count) >= np.clip(_SLOWEST_TAIL * strongest, count / 2, (1 - TAIL) * count)
    # A trigger may fire late, so what precedes it is noise only if the strongest motion does not.
    if _LEAST_LEAD * count <= lead < strongest:
        quiet = np.arange(count) < lead
    if quiet.sum() >= FEWEST_SAMPLES:
        motions = _without_noisy_frequencies(motions, motions[:, quiet])
    return motions, quiet


def _without_noisy_frequencies(motions: Floats, quiet: Floats) -> Floats:
    """A Wiener filter for each trace: each frequency is kept by the share of its power that is not noise."""
    count = motions.shape[1]
    spectra, frequencies = np.fft.rfft(motions, 2 * count), np.fft.rfftfreq(2 * count)
    lines = 2 * count // quiet.shape[1]
    power = running_mean(abs(spectra) ** 2 / count, 3 * lines)
    noise = noise_spectrum(quiet, frequencies, 1.0, 3).T
    share = np.median(noise / (power + TINY), axis=0)
    return np.fft.irfft(spectra * running_mean(np.maximum(1 - _SURGE * share, 0), 2 * lines))[:, :count]


def _energetic(motions: Floats, quiet: NDArray[np.bool_]) -> tuple[int, int] | None:
    """The samples between which nearly all the energy above the noise lies, all traces counting alike."""
    energy = (motions**2 / ((motions**2).sum(axis=1, keepdims=True) + TINY)).mean(axis=0)
    energy = running_mean(energy, max(len(energy) // 100, 3))
    floor = max(3 * np.quantile(energy, 0.15), _SURGE * np.quantile(energy[quiet], 0.95))
    excess = np.maximum(energy - floor, 0)
    if quiet[0]:
        excess[quiet] = 0
    bursts = runs(excess > 0)
    for burst, following in pairwise(bursts):
        pause, length = following.start - burst.stop, burst.stop - bursts[0].start
        if pause > _PAUSE * length and excess[: burst.stop].sum() > _MOST_ENERGY * excess.sum():
            excess[burst.stop :] = 0
    if excess.sum() <= 0.2 * energy.sum():
        return None
    first, last = np.searchsorted(np.cumsum(excess) / excess.sum(), [0.002, 0.99])
    return int(first), int(last) + 1
