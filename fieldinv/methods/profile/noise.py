"""The errors of a sounding, estimated from the residuals of a fit.

Residuals are log(predicted / measured), which weighs near and far sensors alike. Each reading has
noise in proportion to itself and noise of a fixed size; both levels are found from the residuals,
under Student's distribution, so that a reading on a sharp resonance cannot drag the fit. Gains
and timing are shared by many readings, with the deviations that the plan states.
"""

from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.methods.profile.sounding import Sounding

_TAIL = 6.0
_FIXED_SHARES = (0.0, 0.1, 0.4, 1.5, 6.0)
_PASSES = 6
_MOST_CORRELATION = 0.9


@dataclass(frozen=True, eq=False)
class Noise:
    level: float
    """The deviation of the real or the imaginary part of a typical residual."""
    at_floor: bool
    """Whether the residuals are smaller still, and the level is the least that was allowed."""
    surprise: float
    """Minus the log likelihood of the residuals, but for a constant."""
    worst: float
    """The largest residual, in deviations."""
    deviations: Floats
    shared: Complexes
    """What one deviation of each shared error (column) does to each reading."""
    unshared: Complexes
    """The residuals less the likeliest shared errors, over their deviations."""

    def whiten(self, values: Complexes, inflation: float = 1.0) -> Floats:
        """Turn residuals, or columns of their derivatives, into real numbers of unit, independent error."""
        deviations = self.deviations * inflation
        basis, sizes, _ = np.linalg.svd(_real(self.shared / deviations[:, None]), full_matrices=False)
        scaled = _real((values.T / deviations).T)
        return scaled - (basis * (1 - 1 / np.hypot(1, sizes))) @ (basis.T @ scaled)


def residuals(predicted: Complexes, sounding: Sounding) -> Complexes:
    return np.log(predicted / sounding.readings)


def estimate_noise(residual: Complexes, sounding: Sounding, least: float, fitted: float = 0.0) -> Noise:
    """The likeliest noise no lower than `least`, after a fit that used `fitted` degrees of freedom."""
    least = max(least, sounding.least_noise)
    row, sensor = np.nonzero(sounding.measured)
    gains = sounding.sensor_gain * np.eye(sounding.measured.shape[1])[sensor]
    shared = np.column_stack(
        [gains, np.full(len(row), sounding.load_gain), 1j * sounding.timing * sounding.omegas[row]]
    )
    weakness = 1 / (np.abs(sounding.readings) * sounding.drive[row])
    weakness /= np.median(weakness)
    shapes = [np.hypot(1, share * weakness) / np.hypot(1, share) for share in _FIXED_SHARES]
    choices = [shared]
    if sounding.load_noises:
        each = np.diag(1 / sounding.drive)[row]
        choices = [np.hstack([shared, size * each, 1j * size * each]) for size in sounding.load_noises]
    trials = (_fit(residual, errors, shape, least, fitted) for errors in choices for shape in shapes)
    return min(trials, key=lambda noise: noise.surprise)


def inflation(noise: Noise, sounding: Sounding) -> float:
    """How much larger the noise must be taken to be, because neighbouring residuals resemble each other.

    That is the mark of a wrong model, and such errors do not average out.
    """
    grid = np.zeros(sounding.measured.shape, dtype=complex)
    grid[sounding.measured] = noise.unshared
    power, factor = max(float(np.vdot(grid, grid).real), grid.size / 2), 1.0
    for along in (grid, grid.T):
        likeness = float(np.vdot(along[:-1], along[1:]).real) / power
        likeness = np.clip(likeness - 1 / np.sqrt(2 * len(sounding.readings)), 0, _MOST_CORRELATION)
        factor *= (1 + likeness) / (1 - likeness)
    return float(np.sqrt(factor))


def _fit(residual: Complexes, shared: Complexes, shape: Floats, least: float, fitted: float) -> Noise:
    count = 2 * len(residual)
    freedom = max(count - fitted, count / 4)
    level = max(float(np.median(np.abs(residual) / shape)), least)
    deviations = level * shape
    for _ in range(_PASSES):
        weighted = shared.conj().T / deviations**2
        normal = (weighted @ shared).real + np.eye(shared.shape[1])
        sizes = np.linalg.solve(normal, (weighted @ residual).real)
        left = residual - shared @ sizes
        squares = np.abs(left / shape) ** 2
        weights = (_TAIL + 2) / (_TAIL + squares / level**2)
        level = max(float(np.sqrt(weights @ squares / weights.mean() / freedom)), least)
        deviations = level * shape / np.sqrt(np.minimum(weights, 1))
    surprise = 2 * np.log(level * shape).sum() + (_TAIL / 2 + 1) * np.log1p(squares / level**2 / _TAIL).sum()
    surprise += (sizes @ sizes + np.linalg.slogdet(normal)[1]) / 2
    return Noise(
        level,
        level <= least,
        float(surprise),
        float(np.sqrt(squares.max()) / level),
        deviations,
        shared,
        left / deviations,
    )


def _real(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag])
