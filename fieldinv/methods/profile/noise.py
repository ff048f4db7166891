"""The errors of a frequency response, estimated from the residuals of a fit.

A residual is r = ln(predicted / measured), which weighs near and far sensors alike. With the real parts
stacked over the imaginary ones, the covariance of the residuals is

    C = diag(s^2) + S S^T,    s_i = level * sqrt((1 + c^2 w_i^2) / (1 + c^2))

- Each reading has noise in proportion to itself, and noise of a fixed size. w_i is the inverse of its
  motion, 1 for the median reading; c is the ratio of the two noises there. The level and c are fitted.
- That noise follows Student's distribution: s_i is raised for an outlier, so that a reading on a sharp
  resonance cannot drag the fit.
- A column of S is one standard deviation of an error that readings share: a sensor's gain, the load's
  gain, the timing (i w dt) and, for a drop, the load's spectrum at one frequency.
"""

from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.methods.profile.readings import FrequencyResponse

_STUDENT_FREEDOM = 6.0
"""Student's degrees of freedom. A judgement: near Gaussian to two deviations, and forgiving beyond."""
_FIXED_NOISE_RATIOS = (0.0, 0.1, 0.4, 1.5, 6.0)
"""The values of c that are tried: none, then steps of about four until fixed noise dominates."""
_PASSES = 6
"""Of reweighting. A judgement: the level needs only its first digit or two."""
_MOST_CORRELATION = 0.9
"""A judgement, which keeps `inflation` finite: at most 4.4 along each axis."""


@dataclass(frozen=True, eq=False)
class Noise:
    """The error model, fitted to one set of residuals."""

    level: float
    """The standard deviation of the real or the imaginary part of a typical residual."""
    cost: float
    """Minus the log likelihood of the residuals, but for a constant."""
    worst: float
    """The largest residual, in deviations."""
    deviations: Floats
    """(readings,): s."""
    shared: Complexes
    """(readings, shared errors): S."""
    unshared: Complexes
    """(readings,): the residuals less the likeliest shared errors, over their deviations."""

    def whiten(self, values: Complexes, inflation: float = 1.0) -> Floats:
        """Turn residuals, or their derivatives, into real numbers of unit, independent error.

        This is (I + B B^T)^(-1/2) values / s, with B = S / s.

        Parameters
        ----------
        values : (readings,) or (readings, columns)
        inflation
            Multiplies s.

        Returns
        -------
        (2 readings,) or (2 readings, columns)
        """
        deviations = self.deviations * inflation
        shared = _stacked_parts(self.shared / deviations[:, None])
        basis, sizes, _ = np.linalg.svd(shared, full_matrices=False)
        scaled = _stacked_parts((values.T / deviations).T)
        return scaled - (basis * (1 - 1 / np.hypot(1, sizes))) @ (basis.T @ scaled)


def residuals(predicted: Complexes, response: FrequencyResponse) -> Complexes:
    return np.log(predicted / response.readings)


def estimate_noise(
    residual: Complexes, response: FrequencyResponse, least: float, fitted: float = 0.0
) -> Noise:
    """The likeliest error model for these residuals.

    Parameters
    ----------
    residual : (readings,)
    least
        The lowest level allowed.
    fitted
        How many degrees of freedom the fit has used.
    """
    least = max(least, response.least_noise)
    row, sensor = np.nonzero(response.measured)
    gains = response.sensor_gain * np.eye(response.measured.shape[1])[sensor]
    shared = np.column_stack(
        [gains, np.full(len(row), response.load_gain), 1j * response.timing * response.omegas[row]]
    )
    weakness = 1 / (np.abs(response.readings) * response.load_strength[row])
    weakness /= np.median(weakness)
    ratios = np.array(_FIXED_NOISE_RATIOS)[:, None]
    shapes = np.hypot(1, ratios * weakness) / np.hypot(1, ratios)
    choices = [shared]
    if response.load_noises:
        each = np.diag(1 / response.load_strength)[row]
        choices = [np.hstack([shared, size * each, 1j * size * each]) for size in response.load_noises]
    trials = (_fit_level(residual, errors, shapes, least, fitted) for errors in choices)
    return min(trials, key=lambda noise: noise.cost)


def inflation(noise: Noise, response: FrequencyResponse) -> float:
    """How much larger the noise must be taken to be, because neighbouring residuals resemble each other.

    That is the mark of a wrong model, and such errors do not average out. The variance of a mean grows by
    (1 + p) / (1 - p) when neighbours have the correlation p. That is applied along frequency and along
    offset, each time with p less its standard error.
    """
    grid = np.zeros(response.measured.shape, dtype=complex)
    grid[response.measured] = noise.unshared
    power, factor = max(float(np.vdot(grid, grid).real), grid.size / 2), 1.0
    for along in (grid, grid.T):
        correlation = float(np.vdot(along[:-1], along[1:]).real) / power
        correlation = np.clip(correlation - 1 / np.sqrt(2 * len(response.readings)), 0, _MOST_CORRELATION)
        factor *= (1 + correlation) / (1 - correlation)
    return float(np.sqrt(factor))


def _fit_level(residual: Complexes, shared: Complexes, shapes: Floats, least: float, fitted: float) -> Noise:
    """Fit the level and the shared errors by reweighted least squares, under the likeliest of some shapes.

    `shapes` is (shapes, readings): s / level.
    """
    count, nu = 2 * len(residual), _STUDENT_FREEDOM
    freedom = max(count - fitted, count / 4)
    level = np.maximum(np.median(np.abs(residual) / shapes, axis=1, keepdims=True), least)
    deviations = level * shapes
    for _ in range(_PASSES):
        weighted = shared.conj().T * deviations[:, None] ** -2
        normal = (weighted @ shared).real + np.eye(shared.shape[1])
        sizes = np.linalg.solve(normal, (weighted @ residual).real[..., None])[..., 0]
        left = residual - sizes @ shared.T
        squares = np.abs(left / shapes) ** 2
        weights = (nu + 2) / (nu + squares / level**2)
        mean_square = (weights * squares).sum(axis=1, keepdims=True) / weights.mean(axis=1, keepdims=True)
        level = np.maximum(np.sqrt(mean_square / freedom), least)
        deviations = level * shapes / np.sqrt(np.minimum(weights, 1))
    costs = (2 * np.log(level * shapes) + (nu / 2 + 1) * np.log1p(squares / level**2 / nu)).sum(axis=1)
    costs += ((sizes**2).sum(axis=1) + np.linalg.slogdet(normal)[1]) / 2
    best = costs.argmin()
    own, found = deviations[best], float(level[best, 0])
    return Noise(
        found, float(costs[best]), float(squares[best].max()) ** 0.5 / found, own, shared, left[best] / own
    )


def _stacked_parts(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag])
