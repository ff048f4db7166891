"""A sampler's forward runs: counted, reported on, and with the best of them kept."""

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.progress import Progress
from fieldinv.inference.least_squares import Quadratic
from fieldinv.inference.problem import Mode, Objective

_REPORT_EVERY = 8
"""Forward runs between reports of progress, each of which is a chance to cancel."""
_ON_BOUND = 1e-9


class Runs:
    """Points are rows of the unit cube. The caller keeps `stage` and `done` up to date."""

    def __init__(self, problem: Objective, progress: Progress) -> None:
        self.problem, self._progress = problem, progress
        self.best = Mode(problem.priors.centre, np.inf)
        self.count = 0
        self.stage, self.done = "Learning the posterior's shape", 0.0

    def costs(self, points: Floats) -> Floats:
        costs = np.empty(len(points))
        for index, point in enumerate(points):
            if index % _REPORT_EVERY == 0:
                self._progress(self.stage, min(self.done, 1.0))
            costs[index] = self.problem.cost(point)
            if costs[index] < self.best.cost:
                self.best = Mode(point.copy(), float(costs[index]))
        self.count += len(points)
        return costs

    def linearised(self, point: Floats, widest: float) -> tuple[Floats, Floats]:
        """The posterior as it looks from a point: the nearest floor of its valley, and its covariance.

        No standard deviation is above `widest`.
        """
        self.count += 1 if self.problem.has_derivatives else 1 + len(point)
        here = Quadratic.at(self.problem, point)
        if not np.isfinite(here.cost):
            return point, widest**2 * np.eye(len(point))
        floor = np.clip(point + here.step(10 * widest**-2), 0, 1)
        # Where the fit lies against a bound, the slope confines it more tightly than the curvature does.
        slopes = here.gradient + here.hessian @ (floor - point)
        pressed = np.where(slopes > 0, floor < _ON_BOUND, floor > 1 - _ON_BOUND)
        curvatures, axes = np.linalg.eigh(here.hessian + np.diag(pressed * slopes**2 / 4))
        # Beyond this ratio, double precision cannot tell the covariance from a singular one.
        precisions = np.maximum(curvatures, 1e-13 * curvatures[-1]) + widest**-2
        return floor, (axes / precisions) @ axes.T
