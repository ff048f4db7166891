"""How large a model's own error must be, to have left the residual that it did."""

import numpy as np
from scipy.linalg import eigh

from fieldinv.arrays import Floats

# The widest that a prior can be in the unit cube.
_PRIOR_VARIANCE = 1 / 12


def model_error_scale(
    known: Floats, shape: Floats, residual: Floats, jacobian: Floats, least: float
) -> float:
    """The s for which errors of covariance `known + s^2 shape` best explain a residual.

    Whatever the unknowns could have absorbed is left out of the reckoning (restricted likelihood).
    The answer is the root mean square of s over its posterior, so a residual too short to tell
    leaves s large rather than small.

    Parameters
    ----------
    jacobian
        The prediction's derivatives in the unit cube, one row an unknown.
    least
        The smallest s that is believed. Above it, the prior falls as 1 / s^2.
    """
    strengths, directions = eigh(shape, known + _PRIOR_VARIANCE * jacobian.T @ jacobian, check_finite=False)
    scales = np.geomspace(least, 3.0, 60)
    variances = 1 + np.outer(scales**2, np.maximum(strengths, 0))
    cost = 0.5 * (np.log(variances) + (residual @ directions) ** 2 / variances).sum(axis=1) + np.log(scales)
    weights = np.exp(cost.min() - cost)
    return float(np.sqrt(weights @ scales**2 / weights.sum()))
