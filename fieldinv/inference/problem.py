"""An inverse problem (data, a forward function, their errors and the priors) and its answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.inference.priors import Priors

_STEP = 1e-5


class Errors(Protocol):
    """The covariance of data minus prediction."""

    def whiten(self, residuals: Floats) -> Floats:
        """Make the errors independent and of unit variance, along the last axis."""


@dataclass(frozen=True, eq=False)
class IndependentErrors:
    deviations: Floats | float

    def whiten(self, residuals: Floats) -> Floats:
        return residuals / self.deviations


class CorrelatedErrors:
    def __init__(self, covariance: Floats) -> None:
        from scipy.linalg.lapack import dtrtri

        self._whitener = dtrtri(np.linalg.cholesky(covariance), lower=True)[0].T

    def whiten(self, residuals: Floats) -> Floats:
        return residuals @ self._whitener


@dataclass(frozen=True, eq=False)
class Problem:
    """`forward` and `linearise` take the unknowns' values; the methods take points of the unit cube."""

    priors: Priors
    data: Floats
    forward: Callable[[Floats], Floats]
    errors: Errors
    linearise: Callable[[Floats], tuple[Floats, Floats]] | None = None
    """Gives the prediction and its derivatives, one row an unknown. Without it, differences are taken."""
    rough: "Problem | None" = None
    """A cheaper or smoother problem with the same priors, on which a search may begin."""

    def residual(self, unit: Floats) -> Floats:
        """Prediction minus data, whitened."""
        return self.errors.whiten(self.forward(self.priors.values(unit)) - self.data)

    def cost(self, unit: Floats) -> float:
        """Minus the log posterior density in the cube, but for a constant. Infinite where the model fails."""
        return self.cost_of(unit, self.residual(unit))

    def cost_of(self, unit: Floats, residual: Floats) -> float:
        cost = float(0.5 * residual @ residual + self.priors.penalty(unit))
        return cost if np.isfinite(cost) else np.inf

    def residual_and_jacobian(self, unit: Floats) -> tuple[Floats, Floats]:
        """The whitened residual, and its derivatives in the cube, one row an unknown."""
        if self.linearise is None:
            residual = self.residual(unit)
            steps = np.where(unit > 0.5, -_STEP, _STEP)
            moved = np.array([self.residual(point) for point in unit + np.diag(steps)])
            return residual, (moved.reshape(len(unit), len(residual)) - residual) / steps[:, None]
        values = self.priors.values(unit)
        prediction, derivatives = self.linearise(values)
        stacked = np.vstack([prediction - self.data, derivatives * self.priors.slopes(values)[:, None]])
        whitened = self.errors.whiten(stacked)
        return whitened[0], whitened[1:]


@dataclass(frozen=True, eq=False)
class Mode:
    """A local best fit, in the unit cube."""

    unit: Floats
    cost: float


@dataclass(frozen=True, eq=False)
class Posterior:
    best: Floats
    """The most probable values."""
    draws: Floats
    """Equally weighted samples, one row each."""
    doubts: tuple[str, ...] = ()
    """Why the samples cannot be relied on, such as chains that have not converged."""
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    """The search's own figures, as plain JSON values."""
