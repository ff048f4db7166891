"""What is really wrong with a basin of peaks, as a covariance."""

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.model.plan.sections import ErrorBudget

_ERROR_LENGTH = 0.9
"""The distance over which a model errs alike at two sensors, m. A judgement: about a pavement's thickness."""
REPEATABILITY = 0.003
"""Of a deflection, from one drop to the next at the same place and load. A judgement."""


def likeness(offsets: Floats) -> Floats:
    """The correlation of a model's error between sensors."""
    alike = np.exp(-np.abs(offsets[:, None] - offsets) / _ERROR_LENGTH)
    return alike + 1e-6 * np.eye(len(offsets))  # two sensors may share an offset


def measurement_errors(peaks: Floats, budget: ErrorBudget) -> Floats:
    own = (budget.sensor_gain * peaks) ** 2 + budget.peak_noise**2
    return np.diag(own) + budget.load_gain**2 * np.outer(peaks, peaks)


def mimicked(errors: Floats, jacobian: Floats, covariance: Floats, precision: Floats) -> Floats:
    """The part of each error (one a row) that the unknowns would absorb, and so be wrong by.

    Adding only this part to a covariance widens the intervals and leaves the best fit where it was.

    Parameters
    ----------
    jacobian, precision
        The derivatives, one row an unknown, and each prior's precision; both in the unit cube.
    """
    weighted = np.linalg.solve(covariance, jacobian.T).T
    return np.linalg.solve(weighted @ jacobian.T + np.diag(precision + 1), weighted @ errors.T).T @ jacobian
