"""Learns the shape of a posterior, outward from its modes, by adaptive importance sampling.

Every model that is run is kept, weighted against all the proposals so far (Cornuet et al. 2012), and a
mixture is fitted to them. It gains components until it follows a curved ridge or the corner of a range.
"""

from collections.abc import Callable, Sequence
from functools import partial
from math import log

import numpy as np
from numpy.typing import NDArray

from fieldinv.arrays import Floats
from fieldinv.errors import AnalysisError
from fieldinv.inference.mixture import Mixture
from fieldinv.inference.problem import Mode, Problem
from fieldinv.progress import Progress

_STAGE = "Learning the posterior's shape"
_FLAT_VARIANCE = 1 / 12
_MOST_MODES = 8
_MOST_COMPONENTS = 12
_FITTED_POINTS = 2000
_LEAST_INSIDE = 0.3
_NEGLIGIBLE = 15.0
"""A mode whose mass is this far below the largest, in logs, is left out."""
_WIDE_SHARE = 0.1
_BEST_YIELD = 0.9
_GOOD_YIELD = 0.65
"""Effective samples for each forward run, at which a mixture needs no more components."""


class Runs:
    """Runs a problem's forward function on rows of the unit cube, counting and keeping the best."""

    def __init__(self, problem: Problem, best: Mode) -> None:
        self._problem, self.best, self.count = problem, best, 0

    def costs(self, points: Floats) -> Floats:
        costs = np.array([self._problem.cost(point) for point in points])
        self.count += len(points)
        if len(points) and costs.min() < self.best.cost:
            self.best = Mode(points[costs.argmin()].copy(), float(costs.min()))
        return costs


class Scout:
    """The models tried so far, in the unit cube, and the proposal that they suggest."""

    def __init__(self, problem: Problem, modes: Sequence[Mode], rng: np.random.Generator) -> None:
        self.runs = Runs(problem, min(modes, key=lambda mode: mode.cost))
        self._rng = rng
        self._size = len(problem.priors)
        self._fitted = _about_modes(problem, modes)
        self.proposal = _widened(self._fitted)
        self.points, self.costs = np.empty((0, self._size)), np.empty(0)
        self._batches: list[tuple[Mixture, int]] = []
        self._log_offered = np.empty(0)
        self.latest_yield = 0.0

    @property
    def effective_samples(self) -> float:
        return effective_count(self.weights)

    @property
    def weights(self) -> Floats:
        return relative(-self.costs - self._log_offered)

    def starts(self, count: int) -> tuple[Floats, Floats]:
        """Models to start chains from, with their costs, spread more widely than the posterior is."""
        if not self.weights.any():
            return np.tile(self.runs.best.unit, (count, 1)), np.full(count, self.runs.best.cost)
        chances = self.weights**0.25
        chosen = self._rng.choice(len(chances), count, p=chances / chances.sum())
        return self.points[chosen], self.costs[chosen]

    def learn(self, enough: float, most_runs: int, progress: Progress) -> None:
        """Try batches of models until they are worth enough independent samples, or the runs are spent."""
        while len(self.costs) < most_runs and self.effective_samples < enough:
            batch = min(max(20 * self._size + 40, len(self.costs) // 5), most_runs - len(self.costs))
            done = max(len(self.costs) / most_runs, self.effective_samples / enough)
            if not len(self.try_models(batch, partial(progress, _STAGE, done))[0]):
                return
            self.adapt()

    def try_models(self, count: int, report: Callable[[], None]) -> tuple[Floats, Floats]:
        """Draw this many models from the proposal, or as many as fall in the cube, and run them."""
        points, drawn = draw_inside(self.proposal, count, self._rng)
        costs = np.empty(len(points))
        for start in range(0, len(points), 8):
            report()
            costs[start : start + 8] = self.runs.costs(points[start : start + 8])
        self._batches.append((self.proposal, drawn))
        offered = np.array([log(total) + mixture.log_density(points) for mixture, total in self._batches])
        earlier = np.logaddexp(self._log_offered, log(drawn) + self.proposal.log_density(self.points))
        self._log_offered = np.r_[earlier, np.logaddexp.reduce(offered, axis=0)]
        self.points, self.costs = np.vstack([self.points, points]), np.r_[self.costs, costs]
        latest = effective_count(relative(-costs - self.proposal.log_density(points)))
        self.latest_yield = latest / max(len(points), 1)
        return points, costs

    def adapt(self) -> None:
        """Fit the proposal to all the models so far."""
        if np.count_nonzero(self.weights) < 2:
            return
        points, counts = self._evidence()
        fitted = self._fitted
        # The better a proposal has done, the more evidence it takes to move it.
        shortfall = -log(np.clip(self.latest_yield / _BEST_YIELD, 1e-3, 0.9))
        inertia = fitted.freedoms / (2 * shortfall * len(fitted))
        fitted = fitted.fitted(points, counts, inertia)
        if self.latest_yield < _GOOD_YIELD and len(fitted) < _MOST_COMPONENTS:
            index = int(self._rng.choice(len(fitted), p=fitted.shares))
            split = fitted.split(index, points, counts, fitted.freedoms / 8)
            gain = counts @ (split.log_density(points) - fitted.log_density(points))
            fitted = split if gain > 0.7 * fitted.freedoms else fitted
        self._fitted, self.proposal = fitted, _widened(fitted)

    def _evidence(self) -> tuple[Floats, Floats]:
        """Points to fit the proposal to, and how many independent samples each is worth."""
        weights = self.weights
        # Capping the heaviest few keeps one lucky model from drawing the whole mixture onto itself.
        capped = min(np.count_nonzero(weights), 2 + int(self._size * 4 / self.effective_samples**0.5))
        weights = np.minimum(weights / np.sort(weights)[-capped], 1)
        counts = weights * effective_count(weights) / weights.sum()
        floor = counts.sum() / _FITTED_POINTS
        kept = counts > floor * self._rng.random(len(counts))
        # What the mixture puts outside the cube stands in for what the bounds cut off. Without it the
        # mixture would thin out towards a bound that the posterior presses on.
        probe = self._fitted.draw(_FITTED_POINTS // 2, self._rng)
        beyond = probe[~inside(probe)]
        each = counts.sum() / max(len(probe) - len(beyond), len(probe) * _LEAST_INSIDE)
        counts = np.r_[np.maximum(counts[kept], floor), np.full(len(beyond), each)]
        return np.vstack([self.points[kept], beyond]), counts


def inside(points: Floats) -> NDArray[np.bool_]:
    return ((points >= 0) & (points <= 1)).all(axis=-1)


def draw_inside(mixture: Mixture, count: int, rng: np.random.Generator) -> tuple[Floats, int]:
    """Up to this many draws that lie in the cube, and how many were made to get them."""
    points = mixture.draw(2 * count, rng)
    if inside(points).sum() < count:
        points = np.vstack([points, mixture.draw(30 * count, rng)])
    kept = np.flatnonzero(inside(points))[:count]
    return points[kept], int(kept[-1]) + 1 if len(kept) == count else len(points)


def relative(log_weights: Floats) -> Floats:
    """Weights of which the largest is one."""
    top = log_weights.max(initial=-np.inf)
    return np.exp(log_weights - top) if np.isfinite(top) else np.zeros_like(log_weights)


def effective_count(weights: Floats) -> float:
    """How many equally weighted samples these are worth."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def local_covariance(problem: Problem, unit: Floats) -> Floats:
    """The linearised posterior's, but never wider than the cube."""
    jacobian = np.nan_to_num(problem.residual_and_jacobian(unit)[1], nan=0, posinf=0, neginf=0)
    prior = np.diag(np.maximum(problem.priors.weight, _FLAT_VARIANCE**-0.5))
    _, strengths, axes = np.linalg.svd(np.vstack([jacobian.T, prior]), full_matrices=False)
    # Beyond this ratio of widths a covariance has no Cholesky factor in double precision.
    return (axes.T / np.minimum(strengths, 1e6 * strengths[-1]) ** 2) @ axes


def _about_modes(problem: Problem, modes: Sequence[Mode]) -> Mixture:
    sound = sorted((mode for mode in modes if np.isfinite(mode.cost)), key=lambda m: m.cost)[:_MOST_MODES]
    if not sound:
        raise AnalysisError("the model gives no finite prediction anywhere that was tried; check the ranges")
    covariances = np.array([local_covariance(problem, mode.unit) for mode in sound])
    masses = relative(np.linalg.slogdet(covariances)[1] / 2 - [mode.cost for mode in sound])
    kept = masses > np.exp(-_NEGLIGIBLE)
    return Mixture.straight(
        masses[kept] + 0.1, np.array([mode.unit for mode in sound])[kept], covariances[kept]
    )


def _widened(mixture: Mixture) -> Mixture:
    """Keep a few proposals for what has not been seen: beyond each component, and anywhere in the cube."""
    size = mixture.size
    cube = Mixture.straight(np.ones(1), np.full((1, size), 0.5), _FLAT_VARIANCE * np.eye(size)[None])
    return mixture.joined(mixture.stretched((1 + 10 / size) ** 0.5).joined(cube, 0.1), _WIDE_SHARE)
