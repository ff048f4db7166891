"""Gaussian kernel density estimates of one- and two-dimensional marginals (Hadidi 3-20, 3-21)."""

from math import pi, sqrt
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermeval

from fieldinv._base.arrays import Floats

_STRAYS = 0.0005
"""The share of the draws left off either end, so that a stray one does not stretch the grid."""
_BANDWIDTH_BINS = 512


class Marginal(NamedTuple):
    """A probability density along one unknown."""

    x: Floats
    density: Floats


class JointMarginal(NamedTuple):
    """A probability density over two unknowns: one row for each y, one column for each x."""

    x: Floats
    y: Floats
    density: Floats


def marginal(draws: Floats, points: int = 200) -> Marginal:
    """The density of the draws, over the range that they span."""
    (x,), density = _estimate(np.array([draws], dtype=float), points)
    return Marginal(x, density)


def joint_marginal(x_draws: Floats, y_draws: Floats, points: int = 48) -> JointMarginal:
    """The density of paired draws. The kernel leans with them, so that a narrow ridge stays narrow."""
    (y, x), density = _estimate(np.array([y_draws, x_draws], dtype=float), points)
    return JointMarginal(x, y, density)


def _estimate(draws: Floats, points: int) -> tuple[Floats, Floats]:
    """Bin the draws, one row an unknown, and smooth the counts. The kernel is measured in cells."""
    low, high = np.quantile(draws, [_STRAYS, 1 - _STRAYS], axis=1, method="nearest")
    cell = np.where(high > low, high - low, 1e-6 * np.where(low == 0, 1, abs(low))) / points
    placed = (draws - low[:, None]) / cell[:, None]
    counts = np.histogramdd(placed.T, points, [(-1e-9, points + 1e-9)] * len(draws))[0]
    lags = np.fft.fftfreq(2 * points) * 2 * points
    offsets = np.stack(np.meshgrid(*[lags] * len(draws), indexing="ij"), -1)
    kernel = np.exp(-0.5 * (offsets @ np.linalg.inv(_kernel_covariance(placed)) * offsets).sum(axis=-1))
    # Dividing by the kernel's share inside the grid keeps the density from sagging at a prior's bound.
    density = np.maximum(_convolved(counts, kernel), 0) / _convolved(np.ones_like(counts), kernel)
    return low[:, None] + cell[:, None] * (np.arange(points) + 0.5), density / (density.sum() * cell.prod())


def _convolved(values: Floats, kernel: Floats) -> Floats:
    axes = tuple(range(values.ndim))
    spectrum = np.fft.rfftn(values, kernel.shape, axes) * np.fft.rfftn(kernel)
    return np.fft.irfftn(spectrum, kernel.shape, axes)[tuple(slice(size) for size in values.shape)]


def _kernel_covariance(draws: Floats) -> Floats:
    dimensions, count = draws.shape
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(draws, bias=True)))
    along_axes = zip(axes.T @ draws, variances, strict=True)
    widths = np.array([_bandwidth(row) if spread > 1e-9 else 0.0 for row, spread in along_axes])
    widths *= count ** (1 / 5 - 1 / (dimensions + 4))
    return (axes * np.maximum(widths, 0.5) ** 2) @ axes.T


def _bandwidth(draws: Floats) -> float:
    """Sheather and Jones's two-stage plug-in rule, which keeps apart peaks that the normal rule merges."""
    count, deviation = len(draws), float(draws.std())
    counts, edges = np.histogram(draws / deviation, _BANDWIDTH_BINS)
    pairs = np.correlate(counts, counts, "full") / count**2
    lags = np.arange(1 - _BANDWIDTH_BINS, _BANDWIDTH_BINS) * (edges[1] - edges[0])
    roughness = 105 / (32 * sqrt(pi))
    for order, peak in ((6, 15), (4, 3)):
        pilot = (2 * peak / (sqrt(2 * pi) * roughness * count)) ** (1 / (order + 3))
        derivative = hermeval(lags / pilot, [0] * order + [1]) * np.exp(-0.5 * (lags / pilot) ** 2)
        roughness = abs(pairs @ derivative) / (sqrt(2 * pi) * pilot ** (order + 1))
    return deviation * (2 * sqrt(pi) * roughness * count) ** -0.2
