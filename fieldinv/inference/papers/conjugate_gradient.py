"""Nonlinear conjugate gradients: Fletcher-Reeves directions and Armijo's backtracking.

This is algorithm 1 of Mashayekh et al. (2018), for any cost that has a gradient.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv._base.progress import Progress
from fieldinv.inference.least_squares import Quadratic
from fieldinv.inference.problem import Mode, Objective

CostAndGradient: TypeAlias = Callable[[Floats], tuple[float, Floats]]
"""Gives the cost and its gradient."""

_SUFFICIENT_DECREASE = 1e-4
"""Armijo's constant, at its textbook value."""
_FLAT = 0.05
"""A line search ends when the slope has fallen to this share. A judgement: conjugacy needs a close one."""
_BACKTRACKS = 25
"""A judgement: by then a step has shrunk to nothing."""
_RESTARTS = 40
"""A judgement of time."""
_SETTLED = 1e-3
"""A fall in cost that is not worth another restart: as for `least_squares.descend`."""


@dataclass(frozen=True, eq=False)
class Iterate:
    """Where a descent stands: a point (unknowns,), with the cost and its gradient there."""

    point: Floats
    cost: float
    gradient: Floats
    iterations: int = 0


def minimise(
    objective: CostAndGradient,
    start: Floats,
    *,
    bounds: tuple[float, float],
    longest_step: float,
    iterations: int,
    tolerance: float = 0.0,
    metric: Floats | None = None,
    watch: Callable[[Iterate], None] = lambda iterate: None,
) -> Iterate:
    """Descend until the cost is below `tolerance`, the iterations are spent, or no step lowers it.

    Parameters
    ----------
    bounds, longest_step
        The range of every unknown, and how far any may move in one step.
    metric
        A positive definite guess at the Hessian, to precondition with.
    watch
        Called after each iteration.
    """
    here = Iterate(start, *objective(start))
    direction: Floats = np.zeros(len(start))
    steepest = direction
    steepness, fall = np.inf, np.inf
    while here.iterations < iterations and tolerance < here.cost < np.inf:
        free = np.where(here.gradient > 0, here.point > bounds[0], here.point < bounds[1])
        overlap = abs(here.gradient @ steepest)
        steepest = _steepest(here.gradient, free, metric)
        before, steepness = steepness, float(-here.gradient @ steepest)
        if not steepness > 0:
            break
        # Powell's restart: successive gradients far from orthogonal mean that the directions have jammed.
        conjugate = steepest + steepness / before * direction * free
        jammed = overlap > 0.5 * steepness or not here.gradient @ conjugate < 0
        for direction in (steepest,) if jammed else (conjugate, steepest):
            longest = longest_step / float(abs(direction).max())
            length = min(longest, 2.5 * fall / -float(here.gradient @ direction))
            if found := _line_search(objective, here, direction, (length, longest), bounds):
                break
        else:
            break
        fall, here = here.cost - found.cost, found
        watch(here)
    return here


def descend(problem: Objective, unit: Floats, progress: Progress) -> Mode:
    """Go downhill in the unit cube, restarting now and then with the local curvature as the metric."""

    def objective(point: Floats) -> tuple[float, Floats]:
        local = Quadratic.at(problem, point)
        return local.cost, local.gradient

    here = Quadratic.at(problem, unit)
    for restart in range(_RESTARTS if np.isfinite(here.cost) else 0):
        progress("Conjugate gradients", restart / _RESTARTS)
        # Far from a fit the curvature is not to be trusted, and the metric is nearly the plain one.
        metric = here.hessian + (1 + np.linalg.norm(here.gradient) / 10) * np.eye(len(unit))
        found = minimise(
            objective, here.unit, bounds=(0.0, 1.0), longest_step=0.2, iterations=len(unit) + 2, metric=metric
        )
        before, here = here.cost, Quadratic.at(problem, found.point)
        if before - here.cost < _SETTLED + 1e-7 * before:
            break
    return Mode(here.unit, here.cost)


def _steepest(gradient: Floats, free: NDArray[np.bool_], metric: Floats | None) -> Floats:
    direction = -gradient * free
    if metric is not None and free.any():
        direction[free] = np.linalg.solve(metric[np.ix_(free, free)], direction[free])
    return direction


def _line_search(
    objective: CostAndGradient,
    here: Iterate,
    direction: Floats,
    lengths: tuple[float, float],
    bounds: tuple[float, float],
) -> Iterate | None:
    """Backtrack from the first length to a sufficient decrease, never going beyond the second.

    Conjugacy needs the line's minimum, so a good step is followed by a secant step on the slope.
    """
    (length, longest), slope = lengths, float(here.gradient @ direction)
    best, refinements = None, 0
    for _ in range(_BACKTRACKS):
        point = np.clip(here.point + length * direction, *bounds)
        trial = Iterate(point, *objective(point), here.iterations + 1)
        expected = min(float(here.gradient @ (point - here.point)), 0)
        if trial.cost < (best.cost if best else here.cost + _SUFFICIENT_DECREASE * expected):
            best, refinements = trial, refinements + 1
            eased = 1 - float(trial.gradient @ direction) / slope
            if abs(eased - 1) < _FLAT or refinements > 2 or (eased < 1 and length >= longest):
                break
            length = min(length / max(eased, 0.01), longest)
        elif best:
            break
        else:
            bend = trial.cost - here.cost - slope * length
            length *= float(np.clip(-slope * length / (2 * bend), 0.05, 0.5)) if bend > 0 else 0.1
    return best
