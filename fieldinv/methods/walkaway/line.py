"""A gather's phases at chosen frequencies, and those that any ground would give there."""

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.wavefield import Wavefield
from fieldinv.inference.problem import IndependentErrors, Problem
from fieldinv.methods.sublayers import Sublayers
from fieldinv.signals.gather import Gather
from fieldinv.signals.spectra import unit_amplitude

_POWER = 3
"""Ryden and Park cube both spectra, to sharpen the ridges."""
_PERCENT = np.sqrt(0.01)


class Line:
    """Arrays here have a row a trace and a column a frequency.

    Data and model share the window exp(-sigma t). It is exact in both, quietens late noise, and lets
    undamped ground be computed.

    Parameters
    ----------
    fade
        Sigma times the length of the time window.
    fineness
        As in `hankel.choose_grid`.
    near
        As in `Sublayers.bounding_tables`.
    """

    def __init__(
        self,
        gather: Gather,
        layers: Sublayers,
        radius: float,
        frequencies: Floats,
        fade: float,
        fineness: float,
        near: Floats | None = None,
    ) -> None:
        self.gather, self.layers, self.frequencies = gather, layers, frequencies
        self.sigma = fade / gather.duration
        omega = 2 * np.pi * frequencies - 1j * self.sigma
        self.spectra = np.ascontiguousarray(gather.spectra(omega).T)
        self.measured = unit_amplitude(self.spectra)
        self._field = Wavefield(*layers.bounding_tables(near), radius, gather.distances, omega, fineness)

    def predicted(self, values: Floats) -> Complexes:
        """Of unit amplitude."""
        return unit_amplitude(self._field(self.layers.table(values)))

    def linearised(self, values: Floats) -> tuple[Complexes, Floats]:
        """The same, and the derivative of its phase by each unknown."""
        table, slopes = self.layers.table_and_slopes(values)
        planes = self._field.with_derivatives(table, self.layers.entries)
        by_entry = (planes[1:] * (1 / planes[0])).imag.reshape(len(planes) - 1, planes[0].size)
        by_unknown = (by_entry if slopes is None else slopes @ by_entry).reshape(-1, *planes[0].shape)
        return unit_amplitude(planes[0]), by_unknown


class SpectrumMatch:
    """The phase-velocity spectra of a line, cubed and scaled to unit length.

    Half their squared difference is Ryden and Park's mismatch M, normalised by both spectra. The
    velocities lie at wavenumbers that all frequencies share, so one matrix does the transform.
    """

    def __init__(self, line: Line) -> None:
        self._line = line
        gather, omega = line.gather, 2 * np.pi * line.frequencies
        slow, fast = gather.velocity_range
        first, last = omega[0] / fast, omega[-1] / slow
        wavenumbers = np.linspace(first, last, int(np.clip((last - first) * gather.length / 2.5, 24, 200)))
        self._steering = np.exp(1j * np.outer(wavenumbers, gather.distances))
        column, reach = wavenumbers[:, None], (wavenumbers[1] - wavenumbers[0]) / 2
        self._inside = (column + reach >= omega / fast) & (column - reach <= omega / slow)
        self.measured = self._sharpened(self._steering @ line.measured)
        self.frequencies = line.frequencies[np.nonzero(self._inside)[1]]
        """Of each datum."""

    def problem(self) -> Problem:
        """Its cost is M in percent."""
        priors = self._line.layers.priors
        return Problem(priors, self.measured, self.predicted, IndependentErrors(_PERCENT), self._linearised)

    def predicted(self, values: Floats) -> Floats:
        return self._sharpened(self._steering @ self._line.predicted(values))

    def _sharpened(self, stacked: Complexes) -> Floats:
        cubed = abs(stacked[self._inside]) ** _POWER
        return cubed / np.linalg.norm(cubed)

    def _linearised(self, values: Floats) -> tuple[Floats, Floats]:
        phases, turns = self._line.linearised(values)
        stacked = (self._steering @ phases)[self._inside]
        moved = (self._steering @ (phases * turns))[:, self._inside]
        size = abs(stacked)
        cubed = size**_POWER
        norm = np.linalg.norm(cubed)
        slopes = -(moved * stacked.conj()).imag * (_POWER * size ** (_POWER - 2) / norm)
        return cubed / norm, slopes - np.outer(slopes @ cubed, cubed / norm**2)
