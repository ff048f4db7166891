"""Levenberg-Marquardt inside the unit cube."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesv

from fieldinv._base.arrays import Floats
from fieldinv.inference.priors import Priors
from fieldinv.inference.problem import Mode, Objective

_LONGEST_STEP = 0.3
"""In the cube. A judgement: a third of a range is as far as a linearisation is worth believing."""
_SAME_MODE = 0.02
"""Two points closer than this in every unknown are one best fit. A judgement: 10 % of a preset's modulus."""
_FAR_WORSE, _STALLED = 10.0, 0.003
"""A descent is given up where its cost is this many times that of a known fit, and a step promises less than
this share of it. Judgements: it is then crawling over a plateau, or into a valley that cannot matter.
"""
_BY_CHANCE = 2.0
"""The cost of two standard deviations from a prior's mean."""
RIVALS = 5
"""How many of the best fits are followed. A judgement: no pavement has shown more that mattered."""


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The cost around one point, as Gauss and Newton see it."""

    unit: Floats
    cost: float
    gradient: Floats
    hessian: Floats

    @classmethod
    def at(cls, problem: Objective, unit: Floats) -> "Quadratic":
        squares, gradient, hessian = problem.normal_equations(unit)
        precision = problem.priors.precision(unit)
        gradient = gradient + precision * (unit - problem.priors.centre)
        cost = problem.cost_of(unit, squares) if np.isfinite(gradient).all() else np.inf
        return cls(unit, cost, gradient, hessian + np.diag(precision))

    def step(self, damping: float, held: int | None = None) -> Floats:
        """The damped step. An unknown that would leave the cube stops at its face, and the others adapt."""
        matrix = self.hessian.copy()
        matrix.flat[:: len(matrix) + 1] += damping + 1e-12 * (1 + matrix.trace())
        down, up = -self.unit, 1 - self.unit
        free = np.where(self.gradient > 0, down, up) != 0
        if held is not None:
            free[held] = False
        step = np.zeros(len(free))
        while len(moving := free.nonzero()[0]):
            step[moving] = 0.0
            pull = (self.gradient + matrix @ step)[moving]
            # LAPACK itself, since NumPy's wrapper costs more than a solve this small.
            move = dgesv(matrix.take(moving, 0).take(moving, 1), -pull)[2]
            step[moving] = move * min(1.0, _LONGEST_STEP / (abs(move).max() + 1e-300))
            inside = np.minimum(np.maximum(step, down), up)
            if not (stopped := inside != step).any():
                break
            free, step = free & ~stopped, inside
        return step

    def widened(self, priors: Priors) -> "Quadratic":
        """The same data, with every mixture among the priors replaced by its wider Gaussian."""
        if not len(priors.mixed):
            return self
        gap, change = self.unit - priors.centre, priors.odd_weight**2 - priors.precision(self.unit)
        cost = self.cost - float(priors.penalty(self.unit)) + 0.5 * float(gap**2 @ priors.odd_weight**2)
        return Quadratic(self.unit, cost, self.gradient + change * gap, self.hessian + np.diag(change))

    def gain(self, step: Floats) -> float:
        """How far the step should lower the cost."""
        return float(-step @ (self.gradient + 0.5 * self.hessian @ step))


def descend(
    problem: Objective,
    unit: Floats,
    *,
    iterations: int = 60,
    tolerance: float = 1e-3,
    known: Sequence[Mode] = (),
) -> Mode:
    """Go downhill to the nearest best fit.

    Parameters
    ----------
    tolerance
        Stop when the cost can fall no further than this. A cost of 0.5 is one standard deviation.
    known
        Modes found already. A descent that is about to reach one of them returns it at once.
    """
    if not len(unit):
        return Mode(unit, problem.cost(unit))
    here = Quadratic.at(problem, unit)
    damping = 1e-3 * here.cost
    far_worse = _FAR_WORSE * (min((mode.cost for mode in known), default=np.inf) + len(unit))
    for _ in range(iterations if np.isfinite(here.cost) else 0):
        step = here.step(damping)
        expected = here.gain(step)
        if expected < tolerance + 1e-7 * here.cost and np.abs(step).max() < _SAME_MODE:
            break
        if here.cost > far_worse and expected < _STALLED * here.cost:
            break
        point = (here.unit + step).clip(0, 1)
        for mode in known:
            if mode.cost <= here.cost and same_place(mode.unit, point):
                return mode
        # Differences cost a run for each unknown, so they wait until the step has proved itself.
        promising = problem.has_derivatives or problem.cost(point) < here.cost
        trial = Quadratic.at(problem, point) if promising else here
        achieved = here.cost - trial.cost
        if achieved > 0:
            here = trial
            damping *= 0.15 if achieved > 0.6 * expected else 1.0 if achieved > 0.2 * expected else 2.0
        else:
            damping = max(5 * damping, abs(expected) / float(step @ step + 1e-300))
    return Mode(here.unit, here.cost)


def strain(problem: Objective, unit: Floats) -> float:
    """How hard the data pull a best fit past its ranges and away from its priors, beyond what chance would.

    It is a cost: z^2 / 2 for a pull of z standard deviations.
    """
    here, priors = Quadratic.at(problem, unit), problem.priors
    is_held = np.abs(unit - 0.5) > 0.5 - 1e-9
    released = np.linalg.solve(
        here.hessian + (12 + 1e-12 * here.hessian.trace()) * np.eye(len(unit)), -here.gradient
    )
    past_the_ranges = (here.gain(released) - is_held.sum() / 2) * is_held.any()
    from_the_priors = np.maximum((priors.odd_weight * (unit - priors.centre)) ** 2 / 2 - _BY_CHANCE, 0)
    return float(max(past_the_ranges, 0.0) + from_the_priors.sum())


def settle(
    problem: Objective, starts: Sequence[Floats], known: Sequence[Mode] = (), iterations: int = 60
) -> list[Mode]:
    """Descend from every start. Returns the distinct ends and `known` modes, best first."""
    found = list(known)
    for start in starts:
        found.append(descend(problem, start, iterations=iterations, known=found))
    return distinct(found)


def distinct(modes: Sequence[Mode]) -> list[Mode]:
    """Best first, without repeats and failures."""
    kept: list[Mode] = []
    for mode in sorted(modes, key=lambda mode: mode.cost):
        if np.isfinite(mode.cost) and not any(same_place(mode.unit, other.unit) for other in kept):
            kept.append(mode)
    return kept


def same_place(first: Floats, second: Floats) -> bool:
    return bool(np.abs(first - second).max(initial=0.0) < _SAME_MODE)
