"""Errors that the stated noise leaves out: the model's own, and those that run in clusters.

Leaving out each cluster of data in turn shows how far the fit really moves (the cluster jackknife).
The errors are then widened along the directions in which the unknowns move the prediction.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from fieldinv._base.arrays import Floats
from fieldinv.inference.problem import Errors, Problem

# The widest that a prior can be in the unit cube.
_PRIOR_VARIANCE = 1 / 12
_LARGEST_RATIO = 1e3
"""Of the largest size that is tried to the least. It only has to reach beyond any real record."""


def model_error_scale(
    known: Floats, shapes: Floats, residual: Floats, jacobian: Floats, least: float
) -> float:
    """The standard deviation of further errors that, beside the known ones, best explains a residual.

    Whatever the unknowns could have absorbed is left out of the reckoning (restricted likelihood).
    The answer is a root mean square over the posterior, so a residual too short to tell leaves it
    large rather than small.

    Parameters
    ----------
    known
        The covariance of the errors whose size is known.
    shapes
        What each further error looks like at unit size, one row each. They are independent.
    jacobian
        The prediction's derivatives in the unit cube, one row an unknown.
    least
        The smallest size s that is believed. Above it, the prior falls as 1 / s^2.
    """
    factor = np.linalg.cholesky(known + _PRIOR_VARIANCE * jacobian.T @ jacobian)
    whitened = solve_triangular(factor, np.vstack([residual, shapes]).T, lower=True, check_finite=False).T
    strengths, directions = np.linalg.eigh(whitened[1:] @ whitened[1:].T)
    evidence = (whitened[1:] @ whitened[0] @ directions) ** 2
    scales = least * np.geomspace(1, _LARGEST_RATIO, 50)
    variances = 1 + np.outer(scales**2, np.maximum(strengths, 0))
    cost = 0.5 * (np.log(variances) - np.outer(scales**2, evidence) / variances).sum(axis=1) + np.log(scales)
    weights = np.exp(cost.min() - cost)
    return float(np.sqrt(weights @ scales**2 / weights.sum()))


_MOST_LEVERAGE = 0.75
"""A cluster that alone fixes an unknown would otherwise widen it without limit; this allows four times."""
_MODEL_ERROR_SHAPES = 12
"""A wrong model errs smoothly, as if in about this many independent ways."""
_ROUNDING = 1e-14
"""Of a covariance's largest eigenvalue: a smaller one is rounding, and may even be negative."""


@dataclass(frozen=True, eq=False)
class _Widened:
    errors: Errors
    scale: float
    directions: Floats
    """Orthonormal rows, among the data as `errors` whitens them."""
    deviations: Floats

    def whiten(self, residuals: Floats) -> Floats:
        white = self.errors.whiten(residuals)
        along = white @ self.directions.T * (1 / self.deviations - 1 / self.scale)
        return white / self.scale + along @ self.directions


def calibrated(
    problem: Problem, unit: Floats, clusterings: Sequence[NDArray[np.intp]], systematic: float
) -> Problem:
    """The problem with errors that are honest around its best fit.

    Parameters
    ----------
    clusterings
        Each labels every datum with its cluster. The one that allows the most error counts.
    systematic
        The share of the residual's power that is the model's fault. The unknowns soak up part of such
        an error unseen, however many data there are.
    """
    if not len(unit):
        return problem
    residual, jacobian = problem.residual_and_jacobian(unit)
    _, sizes, basis = np.linalg.svd(jacobian, full_matrices=False)
    basis = basis[sizes >= 1e-9 * sizes.max()]
    # An unknown held by a bound or a prior leaves a pull that is not error.
    residual = residual - basis @ residual @ basis
    covariance = np.eye(len(basis)) * max(residual @ residual / max(len(residual) - len(basis), 1), 1e-12)
    for labels in clusterings:
        covariance = _wider(covariance, _jackknife(basis, residual, labels))
    covariance += np.eye(len(basis)) * systematic * (residual @ residual) / _MODEL_ERROR_SHAPES
    scale = np.sqrt(covariance.trace() / len(basis))
    variances, axes = np.linalg.eigh(covariance)
    deviations = np.sqrt(np.maximum(variances, _ROUNDING * variances.max()))
    return replace(problem, errors=_Widened(problem.errors, scale, axes.T @ basis, deviations))


def blocks(values: Floats, count: int) -> NDArray[np.intp]:
    """Label values with this many clusters of neighbours, of about equal size."""
    distinct, ranks = np.unique(values, return_inverse=True)
    return ranks * min(count, len(distinct)) // len(distinct)


def _jackknife(basis: Floats, residual: Floats, labels: NDArray[np.intp]) -> Floats:
    moves = []
    for label in np.unique(labels):
        own, left = basis[:, labels == label], residual[labels == label]
        leverage, axes = np.linalg.eigh(own @ own.T)
        moves.append(axes / (1 - np.minimum(leverage, _MOST_LEVERAGE)) @ axes.T @ own @ left)
    return np.transpose(moves) @ np.array(moves) * (1 - 1 / len(moves))


def _wider(first: Floats, second: Floats) -> Floats:
    """The larger of two covariances along each of the axes that they share."""
    variances, own_axes = np.linalg.eigh(first)
    factor = own_axes * np.sqrt(np.maximum(variances, _ROUNDING * variances.max()))
    ratios, axes = np.linalg.eigh(np.linalg.solve(factor, np.linalg.solve(factor, second).T))
    return (factor @ axes) * np.maximum(ratios, 1) @ (factor @ axes).T
