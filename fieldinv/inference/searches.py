"""The searches by name: first find the best fits, then sample around them."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError
from fieldinv._base.progress import Progress
from fieldinv.inference import laplace
from fieldinv.inference.least_squares import Quadratic, descend, distinct, settle
from fieldinv.inference.priors import even_points
from fieldinv.inference.problem import Mode, Objective, PartialProblem, Posterior

_APART = 0.2
"""Descents begin at least this far apart in the cube. A judgement: closer ones end in the same valley."""
_PLACES = 6
"""Along an unknown that is searched again. A judgement: echoes from rock leave fewer valleys than this."""
_ACROSS = 5
"""Starts that differ only in `Effort.across`. On 70 computed roads, four found what eight random ones did."""
_CARRIED = 8
"""Best fits that one band, or one partial search, hands to the next. A judgement of time."""
_WHEN_EASY = 0.3
"""The share of a search that is made where it is easy. A judgement of time."""
_SCREENED_AGAIN, _STARTS_AGAIN = 25, 3
"""For each unknown of a partial search. A judgement: twice the usual, since its valleys are narrow."""


class Effort(NamedTuple):
    """How hard a search looks. By default that grows with the number of unknowns."""

    screened: int | None = None
    """How many points over the priors are tried."""
    starts: int | None = None
    """From how many of the best a descent begins."""
    across: int | None = None
    """An unknown on which no point's cost depends until others have moved. The starts are spread along it."""


def find_modes(
    problem: Objective,
    search: str,
    rng: np.random.Generator,
    progress: Progress,
    effort: Effort | None = None,
) -> list[Mode]:
    """The distinct best fits, best first."""
    if not len(problem.priors):
        modes = [Mode(np.empty(0), problem.cost(np.empty(0)))]
    elif search == "anneal":
        from fieldinv.inference.papers.anneal import anneal

        modes = anneal(problem, rng, progress)
    elif search == "neighbourhood":
        from fieldinv.inference.papers.neighbourhood import explore

        modes = explore(problem, rng, progress)
    elif search == "conjugate-gradient":
        from fieldinv.inference.papers import conjugate_gradient

        points = _starts(problem, effort or Effort(), rng, progress)
        modes = [conjugate_gradient.descend(problem, point, progress) for point in points]
    else:
        modes = _descents(problem, _starts(problem, effort or Effort(), rng, progress), progress)
    modes = distinct(modes)
    if not modes:
        raise AnalysisError("the model gives no finite prediction anywhere in the unknowns' ranges")
    return modes


def fit_rising_bands(
    bands: Sequence[Objective],
    search: str,
    rng: np.random.Generator,
    progress: Progress,
    effort: Effort,
    close_fit: float = 0.0,
) -> list[Mode]:
    """The best fits of the last of some problems that take in ever higher frequencies, best first.

    Long waves cannot skip a cycle, so low bands have wide valleys; but they leave thin layers open.
    So every band is searched afresh, as by `find_modes`, and also inherits the best fits of the one below.

    Parameters
    ----------
    close_fit
        A cost that leaves next to nothing to explain. With it, the search is shorter where it is easy: in the
        lowest band, and in any that inherits a fit this close, where only rivals remain to be found.
    """
    slow = search in ("anneal", "neighbourhood")
    modes: list[Mode] = []
    for index, band in enumerate(bands):

        def report(stage: str, fraction: float, index: int = index) -> None:
            progress(stage, (index + fraction) / len(bands))

        modes = settle(band, [mode.unit for mode in modes[:_CARRIED]], iterations=30)
        if slow and index not in (0, len(bands) - 1):
            continue
        is_easy = close_fit and (not index or any(mode.cost <= close_fit for mode in modes))
        screened, starts = (count and ceil(count * _WHEN_EASY) if is_easy else count for count in effort[:2])
        found = find_modes(band, search, rng, report, Effort(screened, starts, effort.across))
        modes = distinct([*modes, *found])
    return modes


def search_among(
    problem: Objective,
    modes: Sequence[Mode],
    free: NDArray[np.intp],
    rng: np.random.Generator,
    progress: Progress,
) -> list[Mode]:
    """Look for further modes by searching some unknowns afresh, with the rest held at the best fit."""
    part = PartialProblem(problem, modes[0].unit, free)
    effort = Effort(_SCREENED_AGAIN * len(free), _STARTS_AGAIN * len(free))
    found = find_modes(part, "auto", rng, progress, effort)
    return settle(problem, [part.whole_point(mode.unit) for mode in found[:_CARRIED]], modes, iterations=30)


def search_unusual(problem: Objective, modes: Sequence[Mode]) -> list[Mode]:
    """Look for a better mode on the other side of the ridge that a `Usual` prior has round its mean.

    On the quadratic about the best fit, each such unknown in turn is given whichever of its two Gaussians
    makes the cost lower. A descent begins where that leads.
    """
    priors, unit = problem.priors, modes[0].unit
    if not len(mixed := priors.mixed):
        return list(modes)
    wide = Quadratic.at(problem, unit).widened(priors)
    was_usual = priors.precision(unit) > priors.odd_weight**2 + priors.extra_precision / 2
    usual, curvature = was_usual.copy(), wide.hessian + np.eye(len(unit))
    for index in np.tile(mixed, 2):
        usual[index] = False
        extra = usual * priors.extra_precision
        covariance = np.linalg.inv(curvature + np.diag(extra))
        gap = (unit - priors.centre - covariance @ (wide.gradient + extra * (unit - priors.centre)))[index]
        rise = 0.5 * gap**2 / (covariance[index, index] + 1 / priors.extra_precision[index])
        usual[index] = rise < np.log(priors.usual_odds[index])
    if (usual == was_usual).all():
        return list(modes)
    extra = usual * priors.extra_precision
    gradient = wide.gradient + extra * (unit - priors.centre)
    chosen = Quadratic(unit, 0.0, gradient, wide.hessian + np.diag(extra))
    return settle(problem, [(unit + chosen.step(1.0)).clip(0, 1)], modes, iterations=20)


def search_along(problem: Objective, modes: Sequence[Mode], axis: int) -> list[Mode]:
    """Look for further modes from the best one, moved to evenly spaced values of one unknown."""
    found = list(modes)
    for place in () if problem.priors.is_gaussian[axis] else np.linspace(0.1, 0.98, _PLACES):
        start = np.where(np.arange(len(problem.priors)) == axis, place, modes[0].unit)
        found.append(descend(problem, start, iterations=12, tolerance=0.02, known=found))
    return distinct(found)


def sample(
    problem: Objective,
    modes: Sequence[Mode],
    search: str,
    rng: np.random.Generator,
    progress: Progress,
    reported: Sequence[int] | None = None,
) -> Posterior:
    """The posterior: sampled by the two searches that can, and otherwise by Gaussian patches."""
    if search == "metropolis" and len(problem.priors):
        from fieldinv.inference.papers import metropolis

        return metropolis.sample(problem, modes, rng, progress, reported=reported)
    if search == "neighbourhood" and len(problem.priors):
        from fieldinv.inference.papers import neighbourhood

        return neighbourhood.sample(problem, modes, rng, progress)
    progress("Finding the intervals", 0.0)
    return laplace.sample(problem, modes, rng)


def _starts(problem: Objective, effort: Effort, rng: np.random.Generator, progress: Progress) -> list[Floats]:
    loose = int((~problem.priors.is_gaussian).sum())
    starts = effort.starts or 3 + loose
    distinct_starts = starts if effort.across is None else max(starts - _ACROSS + 1, 1)
    points = _best_apart(problem, effort.screened or 8 + 12 * loose, distinct_starts, rng, progress)
    if effort.across is None:
        return points
    spread = np.resize(points, (starts, len(problem.priors)))
    spread[:, effort.across] = np.linspace(0.1, 0.85, starts)
    return list(spread)


def _best_apart(
    problem: Objective, screened: int, starts: int, rng: np.random.Generator, progress: Progress
) -> list[Floats]:
    """The best of many points, passing over those close to a better one."""
    points = problem.priors.spread(even_points(screened, len(problem.priors), rng))
    points[:, problem.priors.is_gaussian] = np.clip(problem.priors.centre, 0, 1)[problem.priors.is_gaussian]
    costs = []
    for index, point in enumerate(points):
        progress("Trying models", index / screened)
        costs.append(problem.cost(point))
    remaining = points[np.argsort(costs)]
    chosen: list[Floats] = []
    while len(remaining) and len(chosen) < starts:
        chosen.append(remaining[0])
        remaining = remaining[np.abs(remaining - remaining[0]).max(axis=1) > _APART]
    return chosen


def _descents(problem: Objective, points: Sequence[Floats], progress: Progress) -> list[Mode]:
    found: list[Mode] = []
    for index, point in enumerate(points):
        progress("Fitting", index / len(points))
        found.append(descend(problem, point, iterations=30, tolerance=0.05, known=found))
    return found
