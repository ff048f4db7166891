"""An inverse problem (data, a forward function, their errors and the priors) and its answers.

Every search works in the unit cube, to which `Priors` maps the unknowns, and lowers the cost

    S(u) = r' r / 2 + penalty(u),    r = C^(-1/2) (prediction - data)        (Hadidi 2007, eq. 3-17)

which is minus the log of the posterior density, but for a constant. C is the covariance of the errors.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv.inference.priors import Priors

_DIFFERENCE_STEP = 1e-5
"""In the unit cube: about the cube root of double precision."""


class Errors(Protocol):
    """The covariance of data minus prediction."""

    def whiten(self, residuals: Floats) -> Floats:
        """Make the errors independent and of unit variance, along the last axis."""


@dataclass(frozen=True, eq=False)
class IndependentErrors:
    """Errors with no correlation. `deviations` are in the data's unit: (data,), or one for all."""

    deviations: Floats | float

    def whiten(self, residuals: Floats) -> Floats:
        return residuals / self.deviations


class CorrelatedErrors:
    """Errors of covariance C = L L^T, (data, data). A residual r is whitened as L^-1 r."""

    def __init__(self, covariance: Floats) -> None:
        from scipy.linalg.lapack import dtrtri

        self._whitener = dtrtri(np.linalg.cholesky(covariance), lower=True)[0].T

    def whiten(self, residuals: Floats) -> Floats:
        return residuals @ self._whitener


class LinearisedModel(Protocol):
    """A forward function of the unknowns' values that can also give its derivatives."""

    def __call__(self, values: Floats) -> Floats: ...

    def linearise(self, values: Floats) -> tuple[Floats, Floats]: ...


class NormalEquations(NamedTuple):
    """r' r, J r and J J', for the whitened residual r and its derivatives J (one row an unknown)."""

    squares: float
    gradient: Floats
    hessian: Floats


class Objective(ABC):
    """All that a search or a sampler needs of a problem. The methods take points of the unit cube."""

    priors: Priors

    @property
    @abstractmethod
    def has_derivatives(self) -> bool:
        """If not, the normal equations cost a forward run for each unknown."""

    @abstractmethod
    def squares(self, unit: Floats) -> float:
        """The sum of the squares of the whitened residual."""

    @abstractmethod
    def normal_equations(self, unit: Floats) -> NormalEquations: ...

    def cost(self, unit: Floats) -> float:
        """Minus the log posterior density in the cube, but for a constant. Infinite where the model fails."""
        return self.cost_of(unit, self.squares(unit))

    def cost_of(self, unit: Floats, squares: float) -> float:
        cost = float(0.5 * squares + self.priors.penalty(unit))
        return cost if np.isfinite(cost) else np.inf


@dataclass(frozen=True, eq=False)
class Problem(Objective):
    """One block of data. `forward` and `linearise` take the unknowns' values."""

    priors: Priors
    data: Floats
    forward: Callable[[Floats], Floats]
    errors: Errors
    linearise: Callable[[Floats], tuple[Floats, Floats]] | None = None
    """Gives the prediction and its derivatives, one row an unknown. Without it, differences are taken."""

    @property
    def has_derivatives(self) -> bool:
        return self.linearise is not None

    def residual(self, unit: Floats) -> Floats:
        """Prediction minus data, whitened."""
        return self.errors.whiten(self.forward(self.priors.values(unit)) - self.data)

    def squares(self, unit: Floats) -> float:
        residual = self.residual(unit)
        return float(residual @ residual)

    def normal_equations(self, unit: Floats) -> NormalEquations:
        residual, jacobian = self.residual_and_jacobian(unit)
        return NormalEquations(float(residual @ residual), jacobian @ residual, jacobian @ jacobian.T)

    def residual_and_jacobian(self, unit: Floats) -> tuple[Floats, Floats]:
        """The whitened residual (data,), and its derivatives in the cube (unknowns, data)."""
        if self.linearise is None:
            residual = self.residual(unit)
            steps = np.where(unit > 0.5, -_DIFFERENCE_STEP, _DIFFERENCE_STEP)
            moved = np.array([self.residual(point) for point in unit + np.diag(steps)])
            return residual, (moved.reshape(len(unit), len(residual)) - residual) / steps[:, None]
        values = self.priors.values(unit)
        prediction, derivatives = self.linearise(values)
        stacked = np.vstack([prediction - self.data, derivatives * self.priors.slopes(values)[:, None]])
        whitened = self.errors.whiten(stacked)
        return whitened[0], whitened[1:]


class JointProblem(Objective):
    """Blocks of data whose errors are independent, and which share some unknowns.

    Each block is predicted and whitened alone, so the work grows in proportion to their number.

    Parameters
    ----------
    blocks
        Each problem, with the places of its own unknowns among `priors`. Its own priors are not used.
    """

    def __init__(self, priors: Priors, blocks: Sequence[tuple[Problem, NDArray[np.intp]]]) -> None:
        self.priors = priors
        self._blocks = [(replace(problem, priors=priors.only(own)), own) for problem, own in blocks]

    @property
    def has_derivatives(self) -> bool:
        return all(problem.has_derivatives for problem, _ in self._blocks)

    def squares(self, unit: Floats) -> float:
        return sum(problem.squares(unit[own]) for problem, own in self._blocks)

    def normal_equations(self, unit: Floats) -> NormalEquations:
        squares, gradient, hessian = 0.0, np.zeros(len(unit)), np.zeros((len(unit), len(unit)))
        for problem, own in self._blocks:
            block = problem.normal_equations(unit[own])
            squares += block.squares
            gradient[own] += block.gradient
            hessian[np.ix_(own, own)] += block.hessian
        return NormalEquations(squares, gradient, hessian)


class PartialProblem(Objective):
    """A problem in its `free` unknowns, with the rest held at a point."""

    def __init__(self, whole: Objective, unit: Floats, free: NDArray[np.intp]) -> None:
        self.priors = whole.priors.only(free)
        self._whole, self._unit, self._free = whole, unit, free

    @property
    def has_derivatives(self) -> bool:
        return self._whole.has_derivatives

    def whole_point(self, unit: Floats) -> Floats:
        point = self._unit.copy()
        point[self._free] = unit
        return point

    def squares(self, unit: Floats) -> float:
        return self._whole.squares(self.whole_point(unit))

    def normal_equations(self, unit: Floats) -> NormalEquations:
        squares, gradient, hessian = self._whole.normal_equations(self.whole_point(unit))
        return NormalEquations(squares, gradient[self._free], hessian[np.ix_(self._free, self._free)])


class WiderErrors(Objective):
    """A problem whose errors have so many times their variance."""

    def __init__(self, problem: Objective, variance: float) -> None:
        self.priors, self._problem, self._variance = problem.priors, problem, variance

    @property
    def has_derivatives(self) -> bool:
        return self._problem.has_derivatives

    def squares(self, unit: Floats) -> float:
        return self._problem.squares(unit) / self._variance

    def normal_equations(self, unit: Floats) -> NormalEquations:
        squares, gradient, hessian = self._problem.normal_equations(unit)
        return NormalEquations(squares / self._variance, gradient / self._variance, hessian / self._variance)


@dataclass(frozen=True, eq=False)
class Mode:
    """A local best fit, in the unit cube."""

    unit: Floats
    cost: float


@dataclass(frozen=True, eq=False)
class Posterior:
    """What is believed of the unknowns after the data, in SI."""

    best: Floats
    """(unknowns,): the most probable values."""
    draws: Floats
    """(draws, unknowns): equally weighted samples."""
    doubts: tuple[str, ...] = ()
    """Why the samples cannot be relied on, such as chains that have not converged."""
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    """The search's own figures, as plain JSON values."""
    is_centred: bool = False
    """Whether the draws' medians are reported, since the most probable values may lie at one end of them."""

    @cached_property
    def values(self) -> Floats:
        """(unknowns,): those to report."""
        return np.median(self.draws, axis=0) if self.is_centred else self.best

    def only(self, unknowns: NDArray[np.intp]) -> "Posterior":
        return replace(self, best=self.best[unknowns], draws=self.draws[:, unknowns])
