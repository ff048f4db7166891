"""Learns the shape of a posterior, outward from its modes, by adaptive importance sampling.

Every model that is run is kept and weighted against all the proposals so far (Cornuet et al. 2012), and a
mixture is fitted to them. While it fits badly, outposts are set where it is too thin (after Raftery and
Bao 2010), and it gains components.
"""

from collections.abc import Sequence
from math import log

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError
from fieldinv._base.progress import Progress
from fieldinv.inference.least_squares import Quadratic
from fieldinv.inference.papers.mixture import Mixture, log_total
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


_FLAT_DEVIATION = 12**-0.5
_MOST_MODES = 16
"""This and the limits on components and points below are judgements of time."""
_NEGLIGIBLE = 15.0
"""A mode whose mass is this far below the largest, in logs, is left out."""
_MOST_COMPONENTS = 20
_FITTED_POINTS = 2000
_LEAST_INSIDE = 0.3
"""A judgement: the least share of a proposal that is taken to lie in the cube."""
_WIDE_SHARE = 0.1
"""Of the proposals, kept for what has not been seen. A judgement, which bounds every weight."""
_OUTPOST_SHARE = 0.35
"""The most that outposts take, when the proposal fits worst. A judgement."""
# Effective samples for each forward run: the most that heavy tails allow, and enough to stop looking further.
_BEST_YIELD, _GOOD_YIELD = 0.9, 0.65


class Scout:
    """The models tried so far, in the unit cube, and the proposal that they suggest."""

    def __init__(self, runs: Runs, modes: Sequence[Mode], rng: np.random.Generator) -> None:
        self._runs, self._rng = runs, rng
        self._fitted = _about_modes(runs, modes)
        self._size = self._fitted.size
        self.shape = _widened(self._fitted)
        """The posterior as far as it is known."""
        self.proposal = self.shape
        """The shape, and any outposts."""
        self.points, self.costs = np.empty((0, self._size)), np.empty(0)
        self.latest_yield = 0.0
        self._batches: list[tuple[Mixture, int]] = []
        self._log_offered = np.empty(0)

    @property
    def effective_samples(self) -> float:
        return effective_count(self._weights())

    def learn(self, enough: float, most_runs: int) -> None:
        """Try batches of models until they are worth enough independent samples, or the runs are spent."""
        while (left := most_runs - self._runs.count) > 0 and self.effective_samples < enough:
            self._runs.done = max(self._runs.count / most_runs, self.effective_samples / enough)
            points, _ = self.try_models(min(max(10 * self._size + 60, len(self.costs) // 6), left))
            if not len(points):
                return
            self.adapt()

    def starts(self, count: int) -> tuple[Floats, Floats]:
        """Models to start chains from, with their costs, spread more widely than the posterior is."""
        chances = self._weights() ** 0.25
        if not chances.any():
            return np.tile(self._runs.best.unit, (count, 1)), np.full(count, self._runs.best.cost)
        chosen = self._rng.choice(len(chances), count, p=chances / chances.sum())
        return self.points[chosen], self.costs[chosen]

    def try_models(self, count: int) -> tuple[Floats, Floats]:
        """Draw this many models from the proposal, or as many as fall in the cube, and run them."""
        points, drawn = draw_inside(self.proposal, count, self._rng)
        costs = self._runs.costs(points)
        self._batches.append((self.proposal, drawn))
        offered = np.array([log(total) + mixture.log_density(points) for mixture, total in self._batches])
        earlier = np.logaddexp(self._log_offered, log(drawn) + self.proposal.log_density(self.points))
        self._log_offered = np.r_[earlier, log_total(offered)]
        self.points, self.costs = np.vstack([self.points, points]), np.r_[self.costs, costs]
        self.latest_yield = effective_count(relative(-costs - offered[-1])) / max(len(points), 1)
        return points, costs

    def adapt(self) -> None:
        """Fit the proposal to all the models so far."""
        if not self._weights().any():
            return
        points, counts = self._evidence()
        # The better a proposal has done, the more evidence it takes to move it.
        shortfall = -log(np.clip(self.latest_yield / _BEST_YIELD, 1e-3, 0.9))
        inertia = self._fitted.freedoms / (2 * shortfall * len(self._fitted))
        self._fitted = self._fitted.fitted(points, counts, inertia)
        outposts = [self._outpost(), self._outpost()] if self.latest_yield < _GOOD_YIELD else []
        if outposts and len(self._fitted) < _MOST_COMPONENTS:
            self._fitted = self._grown(outposts[0], points, counts)
        self.shape = self.proposal = _widened(self._fitted)
        if outposts:
            share = _OUTPOST_SHARE * (1 - self.latest_yield / _GOOD_YIELD)
            self.proposal = self.shape.joined(outposts[0].joined(outposts[1], 0.5), share)

    def _weights(self) -> Floats:
        return relative(-self.costs - self._log_offered)

    def _outpost(self) -> Mixture:
        """A component at a model that fits fairly where few have been tried: where a ridge runs on."""
        chances = relative(-self.costs - 2 * self._log_offered)
        point = self.points[self._rng.choice(len(chances), p=chances / chances.sum())]
        centre, covariance = self._runs.linearised(point, _FLAT_DEVIATION / 2)
        return Mixture.straight(np.ones(1), centre[None], covariance[None])

    def _grown(self, outpost: Mixture, points: Floats, counts: Floats) -> Mixture:
        """Split a component or take in the outpost, if either gains more than chance would give it."""
        fitted, inertia = self._fitted, self._fitted.freedoms / 8
        choices = (
            fitted,
            fitted.split(int(self._rng.choice(len(fitted), p=fitted.shares)), points, counts, inertia),
            fitted.joined(outpost, 0.1).fitted(points, counts, inertia),
        )
        scores = [counts @ each.log_density(points) - 0.7 * each.freedoms * len(each) for each in choices]
        return choices[int(np.argmax(scores))]

    def _evidence(self) -> tuple[Floats, Floats]:
        """Points to fit the proposal to, and how many independent samples each is worth."""
        weights = self._weights()
        # Capping the heaviest few keeps one lucky model from drawing the whole mixture onto itself.
        capped = min(int(np.count_nonzero(weights)), 2 + int(self._size * 4 / self.effective_samples**0.5))
        cap = np.sort(weights)[-capped]
        weights = np.minimum(weights, cap) / cap
        counts = weights * effective_count(weights) / weights.sum()
        floor = counts.sum() / _FITTED_POINTS
        kept = counts > floor * self._rng.random(len(counts))
        # What the mixture puts outside the cube stands in for what the bounds cut off. Without it the
        # mixture would thin out towards a bound that cuts the posterior off.
        probe = self._fitted.draw(_FITTED_POINTS // 2, self._rng)
        beyond = probe[~inside(probe)]
        each = counts.sum() / max(len(probe) - len(beyond), len(probe) * _LEAST_INSIDE)
        counts = np.r_[np.maximum(counts[kept], floor), np.full(len(beyond), each)]
        return np.vstack([self.points[kept], beyond]), counts


def inside(points: Floats) -> NDArray[np.bool_]:
    return np.asarray(((points >= 0) & (points <= 1)).all(axis=-1))


def draw_inside(mixture: Mixture, count: int, rng: np.random.Generator) -> tuple[Floats, int]:
    """Up to this many draws that lie in the cube, and how many were made to get them."""
    points = mixture.draw(2 * count, rng)
    for _ in range(4):
        if inside(points).sum() < count:
            points = np.vstack([points, mixture.draw(len(points), rng)])
    kept = np.flatnonzero(inside(points))[:count]
    return points[kept], int(kept[-1]) + 1 if len(kept) == count else len(points)


def relative(log_weights: Floats) -> Floats:
    """Weights of which the largest is one."""
    top = log_weights.max(initial=-np.inf)
    return np.exp(log_weights - top) if np.isfinite(top) else np.zeros_like(log_weights)


def effective_count(weights: Floats) -> float:
    """How many equally weighted samples these are worth."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def _about_modes(runs: Runs, modes: Sequence[Mode]) -> Mixture:
    points = np.array([mode.unit for mode in modes[:_MOST_MODES]])
    costs = runs.costs(points)
    if not np.isfinite(costs).any():
        raise AnalysisError("the model gives no finite prediction at the best fit")
    covariances = np.array([runs.linearised(point, _FLAT_DEVIATION)[1] for point in points])
    masses = relative(np.linalg.slogdet(covariances)[1] / 2 - costs)
    kept = masses > np.exp(-_NEGLIGIBLE)
    # These masses are rough, so even a slight mode is given a share.
    return Mixture.straight(masses[kept] + 0.1, points[kept], covariances[kept])


def _widened(mixture: Mixture) -> Mixture:
    """Keep a few proposals for what has not been seen: beyond each component, and anywhere in the cube."""
    size = mixture.size
    cube = Mixture.straight(np.ones(1), np.full((1, size), 0.5), _FLAT_DEVIATION**2 * np.eye(size)[None])
    return mixture.joined(mixture.stretched((1 + 10 / size) ** 0.5).joined(cube, 0.1), _WIDE_SHARE)
