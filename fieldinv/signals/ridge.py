"""The strongest outgoing wave at each frequency of a line, and the band over which it can be followed.

A line of length L, with traces dx apart, measures wavelengths from 2 dx to a few L. A shorter wave is aliased
and comes back as a long one, and traffic makes ridges of its own. So the band is the first good stretch of
frequencies in which the ridge is both within those wavelengths and clear of the noise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv.signals.spectra import runs

FEWEST_LINES = 6
"""Spectral lines, two to each that is independent: fewer than three of those make no band."""
NOTCH = 4
"""Spectral lines. Where two waves cancel, the signal dips for about so many, and the band goes on."""
_SAME_WAVE = 0.15
"""One mode's velocity changes by less than this share across a gap in the band; another mode's by more."""
_LONGEST_WAVE = 3.0
"""In lengths of the line. A longer wave turns too little along it to be told from one from the side."""
_BEYOND_DOUBT = 4.0
"""Noise is measured on a short stretch, so by chance it may seem to clear its own level, but not this far."""
_JUMP = 1.4
"""A ridge that grows longer by this ratio has passed to another wave."""


@dataclass(frozen=True, eq=False)
class Ridge:
    frequencies: Floats
    """Hz, evenly spaced."""
    wavelengths: Floats
    """m. A wave that comes toward the source shows as one too short for the line, and one from the side as
    too long.
    """
    coherence: Floats
    """How well the traces line up on it, from 0 to 1."""

    def followed(self, clearance: Floats, shortest: float, length: float, traces: int) -> slice:
        """The best stretch of frequencies that stands clear of the noise and that the line samples, if any.

        Parameters
        ----------
        clearance : (frequencies,)
            The signal-to-noise ratio over the least that is usable.
        shortest, length
            The shortest wave that is not aliased, and the length of the line, m.
        """
        sampled = (self.wavelengths >= shortest) & (self.wavelengths <= _LONGEST_WAVE * length)
        clear = self._bridged(_without_surges(clearance >= 1, clearance))
        stretches = [run for run in runs(sampled & clear) if run.stop - run.start >= FEWEST_LINES]
        # Noise alone lines up this well at some wavelength. Each octave counts alike.
        evidence = (self.coherence**2 - np.log(traces) / traces) / self.frequencies
        # Only a wave that turns through a whole cycle along the line is sure to run along it.
        worth = [evidence[run] @ (self.wavelengths[run] <= length) for run in stretches]
        # An aliased ridge comes back as a long wave, so the first good stretch is the true one.
        for run, each in zip(stretches, worth, strict=True):
            if each >= max(worth) / 2 > 0:
                return self._before_aliasing(run, shortest)
        return slice(0)

    def _bridged(self, clear: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """With the notches filled in, and the wider gaps through which the same wave goes on."""
        velocities = self.wavelengths * self.frequencies
        between = np.interp(self.frequencies, self.frequencies[clear], velocities[clear])
        bridged = clear.copy()
        for gap in runs(~clear):
            is_inside = gap.start > 0 and gap.stop < len(clear)
            goes_on = (abs(velocities[gap] / between[gap] - 1) < _SAME_WAVE).all()
            bridged[gap] = is_inside and (gap.stop - gap.start <= NOTCH or goes_on)
        return bridged

    def _before_aliasing(self, run: slice, shortest: float) -> slice:
        """A wave may yield to a longer one just before it grows too short, and would be aliased beyond."""
        wavelengths = self.wavelengths[run]
        least = np.minimum.accumulate(wavelengths)
        jumps = np.flatnonzero((wavelengths > _JUMP * least) & (least < (1 + 2 * _SAME_WAVE) * shortest))
        end = int(wavelengths[: jumps[0]].argmin()) + 1 if len(jumps) else len(wavelengths)
        return slice(run.start, run.start + end) if end >= FEWEST_LINES else run


def _without_surges(clear: NDArray[np.bool_], clearance: Floats) -> NDArray[np.bool_]:
    """Traffic behind the source runs along the line as the blow does, and may be taken for a second band."""
    certain = np.zeros_like(clear)
    for run in runs(clear):
        certain[run] = clearance[run].max() >= _BEYOND_DOUBT
    return certain if certain.any() else clear
