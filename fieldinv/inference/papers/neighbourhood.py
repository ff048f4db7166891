"""The neighbourhood algorithm (Sambridge 1999, Hadidi ch. 4), for forward functions that are slow.

`explore` draws new models in the Voronoi cells of the best so far. `sample` runs Metropolis chains on a
Voronoi approximation of the posterior, where a step costs no forward run.

The approximation departs from Hadidi's eq. 4-18 in two ways. Its sites are placed afresh, since the errors
are rescaled after the search. And a cell is not flat, which would spill probability off a narrow ridge: it
has the fitted mixture's shape, scaled to be exact at its site.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.progress import Progress, silent
from fieldinv.inference.least_squares import RIVALS, descend, settle
from fieldinv.inference.papers.chains import Chains
from fieldinv.inference.papers.convergence import Convergence
from fieldinv.inference.papers.mixture import Mixture, log_total
from fieldinv.inference.papers.scouting import Runs, Scout, draw_inside, effective_count, relative
from fieldinv.inference.priors import even_points
from fieldinv.inference.problem import Mode, Objective, Posterior

_SWEEPS = 2
"""Of a walker along every axis. A judgement: after two it has forgotten the site."""


def draw_in_cells(sites: Floats, count: int, metric: Floats, rng: np.random.Generator) -> Floats:
    """A point in the cell of each of the first `count` sites, distances being whitened by this covariance.

    A walker goes along each axis in turn to a uniform place between the cell's walls, which are found
    without building the diagram (Sambridge 1999).
    """
    variances, axes = np.linalg.eigh(metric)
    directions = (axes * np.sqrt(variances)).T
    white = (sites - sites[0]) @ (axes / np.sqrt(variances))
    walkers, own = sites[:count].copy(), white[:count]
    # How much farther each site is from each walker than the walker's own, in squared distance.
    margins = ((white - own[:, None]) ** 2).sum(axis=-1)
    for axis in np.tile(np.arange(len(directions)), _SWEEPS):
        closing = 2 * (white[:, axis] - own[:, axis, None])
        faces = np.broadcast_to(directions[axis], walkers.shape)
        rates, room = np.hstack([closing, faces, -faces]), np.hstack([margins, 1 - walkers, walkers])
        reach = np.maximum(room, 0) / np.where(rates == 0, 1, rates)
        low = reach.max(1, where=rates < 0, initial=-np.inf)
        high = reach.min(1, where=rates > 0, initial=np.inf)
        step = (low + (high - low) * rng.random(count))[:, None]
        walkers += step * directions[axis]
        margins -= step * closing
    return np.clip(walkers, 0, 1)


class Approximation:
    """The posterior anywhere, from its value at the nearest site (Hadidi 4-18).

    Cells that are flat, as the thesis has them, spill probability far off a narrow ridge. So distance is
    measured where the ridge is straight and round, and in each cell the density has the mixture's shape,
    scaled to be exact at the site.
    """

    def __init__(self, shape: Mixture, sites: Floats, costs: Floats) -> None:
        from scipy.spatial import KDTree

        self._shape = shape
        self._trees = [KDTree(straight) for straight in shape.straightened(sites)]
        self._excess = costs + shape.log_density(sites)

    def costs(self, points: Floats) -> Floats:
        """Minus the log density at each row."""
        parts, straight = self._shape.log_parts(points), self._shape.straightened(points)
        owners, excess = parts.argmax(axis=0), np.empty(len(points))
        for owner in np.unique(owners):
            owned = owners == owner
            excess[owned] = self._excess[self._trees[owner].query(straight[owner, owned])[1]]
        return excess - log_total(parts)


_SAMPLES = 600
"""Effective ones. This and the most runs are judgements of time, for a forward function of a second."""
_MOST_RUNS = 2000
_PRECISION = 0.03
"""In the unit cube. Least squares finishes the job far more cheaply than further cells would."""
_APART = 0.2
"""Descents begin at least this far apart in the cube, as in `searches`."""
_CHAINS, _LEAPS, _WALKS = 16, 400, 40
"""Chains on the approximation, and each one's moves of either kind. Judgements: they cost no forward run."""
_CHECKS = 100
"""Fresh forward runs, against which the approximation is checked."""
_PLAIN_YIELD = 0.65
"""Effective samples for each run, above which the posterior has a plain shape. A judgement."""
_LEAST_AGREEMENT = 0.5
"""The share of the checks that must survive reweighting by their true costs. A judgement."""
_FEWEST_SITES = 200
"""Effective ones. A judgement: ten then lie beyond each end of the interval."""


def explore(problem: Objective, rng: np.random.Generator, progress: Progress = silent) -> list[Mode]:
    """Search the cube, then settle the best models that lie apart."""
    points, _ = ensemble(problem, rng, progress)
    found: list[Mode] = []
    starts = 3 + len(problem.priors)
    for index in range(starts):
        progress("Fitting", index / starts)
        if len(points):
            mode = descend(problem, points[0], iterations=30, tolerance=0.02, known=found)
            found += [] if mode in found else [mode]
            points = points[abs(points - points[0]).max(axis=1) > _APART]
    found.sort(key=lambda mode: mode.cost)
    return settle(problem, [mode.unit for mode in found[:RIVALS]])


def ensemble(
    problem: Objective, rng: np.random.Generator, progress: Progress = silent
) -> tuple[Floats, Floats]:
    """Every model that the search tries and its cost, best first.

    It stops when a whole generation has left the best model standing and has fallen close to it, or,
    since along a ridge or between two peaks that never happens, after a number of runs.
    """
    size = len(problem.priors)
    cells = 6 + 2 * size
    most_runs = min(200 * (size + 1), _MOST_RUNS)
    runs, points, costs = Runs(problem, progress), np.empty((0, size)), np.empty(0)
    fresh = problem.priors.spread(even_points(most_runs // 6, size, rng))
    while True:
        runs.stage, runs.done = "Searching the neighbourhoods", runs.count / most_runs
        fresh_costs = runs.costs(fresh)
        unbeaten = len(costs) > 0 and fresh_costs.min() >= costs[0]
        order = np.argsort(np.r_[costs, fresh_costs], kind="stable")
        points, costs = np.vstack([points, fresh])[order], np.r_[costs, fresh_costs][order]
        is_settled = unbeaten and np.linalg.norm(fresh - points[0], axis=1).max() < _PRECISION
        if is_settled or len(costs) >= most_runs:
            return points, costs
        # Distances are measured in the spread of the best models, so that cells lie along a narrow valley.
        spread = np.atleast_2d(np.cov(points[: 3 * cells].T))
        fresh = draw_in_cells(points, cells, spread + (1e-6 * spread.trace() + 1e-20) * np.eye(size), rng)


def sample(
    problem: Objective,
    modes: Sequence[Mode],
    rng: np.random.Generator,
    progress: Progress = silent,
    *,
    samples: int = _SAMPLES,
    most_runs: int = _MOST_RUNS,
) -> Posterior:
    """Place sites until they are worth this many samples, sample their cells, and check the approximation."""
    runs = Runs(problem, progress)
    scout = Scout(runs, modes, rng)
    budget = max(most_runs - _CHECKS, runs.count + _CHECKS)
    scout.learn(samples, budget)
    if scout.effective_samples < _PLAIN_YIELD * runs.count:  # an awkward shape may have an arm not yet seen
        scout.learn(2 * samples, budget)
    approximation = Approximation(scout.shape, scout.points, scout.costs)
    starts, _ = scout.starts(_CHAINS)
    chains = Chains(problem.priors, approximation.costs, starts, approximation.costs(starts), rng)
    for length in (0.1, max(1.0, samples / _SAMPLES)):  # the first stretch is burn-in
        progress("Sampling", 0.0)
        chains.forget()
        leaps, _ = draw_inside(scout.shape, int(length * _LEAPS) * _CHAINS, rng)
        chains.advance(scout.shape, leaps, approximation.costs(leaps), int(length * _WALKS))
    convergence, draws = Convergence.of(chains.history), chains.draws()

    runs.stage, runs.done = "Checking the approximation", 0.0
    checked = np.clip(problem.priors.unit(draws[:_CHECKS]), 0, 1)
    errors = approximation.costs(checked) - runs.costs(checked)
    agreement = effective_count(relative(errors)) / len(checked)
    doubts = _coarseness(agreement, scout.effective_samples) or convergence.doubts
    # However long the chains, they know no more than the sites do.
    worth = min(convergence.effective_samples, scout.effective_samples)
    report = replace(convergence, effective_samples=worth).report(_CHAINS, runs.count, doubts)
    report["convergence"] |= {"voronoi_cells": len(scout.costs), "voronoi_agreement": round(agreement, 2)}
    return Posterior(problem.priors.values(runs.best.unit), draws, doubts, report)


def _coarseness(agreement: float, effective_sites: float) -> tuple[str, ...]:
    if effective_sites < _FEWEST_SITES:
        cause = f"its cells are worth {effective_sites:.0f} samples of the {_FEWEST_SITES} needed"
    elif agreement < _LEAST_AGREEMENT:
        cause = f"its agreement with fresh runs of the model is {agreement:.2f}, below {_LEAST_AGREEMENT}"
    else:
        return ()
    return (f"the Voronoi approximation is too coarse to trust: {cause}; use the metropolis search",)
