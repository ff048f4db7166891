"""The last step of a fit: the spectrum with its phase, each trace and frequency weighed by its errors.

The complex spectrum is a linear transform of the traces' phases, so those are fitted directly. The
blow's own phase at each frequency is unknown, and so is a small trigger delay on each trace.
"""

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.inference.problem import Problem
from fieldinv.methods.walkaway.line import Line
from fieldinv.signals.spectra import running_mean

_LEAST_ERROR = 1e-3
"""Radians; about the forward model's own."""
_RANDOM_PHASE = 2.0
"""The mean square of the chord between a phase and a random one, which no noise can exceed."""
_MEDIAN_SQUARE = 0.455
"""Of a standard normal."""
_TINY = 1e-300


class PhaseErrors:
    """Independent errors, a delay on each trace (a deviation in s), and a free phase at each frequency."""

    def __init__(self, variances: Floats, omega: Floats, jitter: float) -> None:
        self.variances = variances
        self._weights = variances**-0.5
        delays = omega * self._weights
        size = np.linalg.norm(delays, axis=1, keepdims=True)
        self._delays = delays / size
        self._shrink = 1 - 1 / np.hypot(1, jitter * size)
        sources = self._undelayed(np.eye(len(omega))[:, None, :] * self._weights).reshape(len(omega), -1)
        # A delay on every trace is also a phase of the blow, so under much jitter the rows nearly coincide.
        overlaps = sources @ sources.T * (1 + 1e-10 * np.eye(len(omega)))
        self._sources = np.linalg.solve(np.linalg.cholesky(overlaps), sources)

    def whiten(self, residuals: Floats) -> Floats:
        traces = residuals.reshape(*residuals.shape[:-1], *self._weights.shape)
        white = self._undelayed(traces * self._weights).reshape(residuals.shape)
        return white - white @ self._sources.T @ self._sources

    def _undelayed(self, weighted: Floats) -> Floats:
        along = np.einsum("...xf,xf->...x", weighted, self._delays)[..., None]
        return weighted - along * self._shrink * self._delays


class PhaseMatch:
    """The errors are learnt from what is left over at the given values of the unknowns."""

    def __init__(self, line: Line, values: Floats) -> None:
        self._line = line
        omega, gather = 2 * np.pi * line.frequencies, line.gather
        power = abs(line.spectra) ** 2 + _TINY
        window = gather.taper * np.exp(-line.sigma * gather.times)
        noise_power = gather.noise_power(line.frequencies).T * (window @ window)
        noise = np.minimum(noise_power / (2 * power), _RANDOM_PHASE)
        # Where waves cancel, a small error in the model turns the phase a long way.
        notch = np.clip(running_mean(power, 5) / power, 0.5, 100)
        self._weights = 1 / (noise + 0.01 * notch)
        predicted = line.predicted(values)
        for _ in range(2):
            left = self._turns(predicted)
            delays, jitter = _delays(left, self._weights, omega)
            variances = _variances((left - np.outer(delays, omega)) ** 2, noise, notch)
            self._weights = 1 / variances
        self.errors = PhaseErrors(variances, omega, jitter)
        white = ((left - np.outer(delays, omega)) / np.sqrt(variances))[np.argsort(gather.distances)]
        # Noise differs from one trace to the next; a wrong model errs alike on neighbours.
        likeness = (white[1:] * white[:-1]).sum() / ((white**2).sum() + _TINY)
        self.systematic = max(float(likeness - 3 / np.sqrt(white.size)), 0.0)
        """The share of what is left over that is the model's fault."""

    def problem(self) -> Problem:
        data = np.zeros(self._line.measured.size)
        return Problem(self._line.layers.priors, data, self._chords, self.errors, self._linearised)

    def _turns(self, predicted: Complexes) -> Floats:
        ratio = predicted * self._line.measured.conj()
        return np.angle(ratio * (self._weights * ratio).sum(axis=0).conj())

    def _chords(self, values: Floats) -> Floats:
        """Chords, not angles, so that a phase that is simply wrong has a bounded pull."""
        return 2 * np.sin(self._turns(self._line.predicted(values)) / 2).ravel()

    def _linearised(self, values: Floats) -> tuple[Floats, Floats]:
        predicted, slopes = self._line.linearised(values)
        turns = self._turns(predicted)
        shares = self._weights * np.cos(turns)
        slopes -= np.einsum("pxf,xf->pf", slopes, shares / shares.sum(axis=0))[:, None]
        return 2 * np.sin(turns / 2).ravel(), (slopes * np.cos(turns / 2)).reshape(len(values), turns.size)


def _delays(turns: Floats, weights: Floats, omega: Floats) -> tuple[Floats, float]:
    """Each trace's delay, and the deviation of those that differ from one trace to the next."""
    information = weights @ omega**2
    delays = (weights * turns) @ omega / information
    jitter = np.sqrt(np.median(np.diff(delays) ** 2) / (2 * _MEDIAN_SQUARE))
    return delays * jitter**2 / (jitter**2 + 1 / information), float(jitter)


def _variances(squares: Floats, noise: Floats, notch: Floats) -> Floats:
    """The noise, as much model error as explains the rest, and more on bad frequencies and traces."""
    trials = np.geomspace(_LEAST_ERROR, 1, 16) ** 2
    enough = (trial for trial in trials if np.median(squares / (noise + trial * notch)) <= _MEDIAN_SQUARE)
    variances = noise + next(enough, 1.0) * notch
    for axis in (0, 1):
        variances = variances * np.maximum((squares / variances).mean(axis=axis, keepdims=True), 1)
    return variances
