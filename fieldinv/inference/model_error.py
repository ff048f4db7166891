"""How large a model's own error must be, to have left the residual that it did."""

import numpy as np
from scipy.linalg import solve_triangular

from fieldinv._base.arrays import Floats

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
