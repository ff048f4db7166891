"""The searches by name: first find the best fits, then sample around them."""

from collections.abc import Sequence

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError
from fieldinv._base.progress import Progress
from fieldinv.inference import laplace
from fieldinv.inference.least_squares import descend, same_place
from fieldinv.inference.problem import Mode, Posterior, Problem
from fieldinv.inference.spread import even_points

_APART = 0.2
_RIVALS = 5
_PLACES = 6


def find_modes(
    problem: Problem,
    search: str,
    rng: np.random.Generator,
    progress: Progress,
    *,
    screened: int | None = None,
    starts: int | None = None,
) -> list[Mode]:
    """The distinct best fits, best first.

    Parameters
    ----------
    screened, starts
        How many points over the priors are tried, and from how many of the best a descent begins.
        By default both grow with the number of unknowns.
    """
    if not len(problem.priors):
        modes = [Mode(np.empty(0), problem.cost(np.empty(0)))]
    elif search == "anneal":
        from fieldinv.inference.anneal import anneal

        modes = anneal(problem, rng, progress)
    elif search == "neighbourhood":
        from fieldinv.inference.neighbourhood import explore

        modes = explore(problem, rng, progress)
    else:
        loose = int((~problem.priors.is_gaussian).sum())
        points = _best_apart(
            problem.rough or problem, screened or 8 + 12 * loose, starts or 3 + loose, rng, progress
        )
        modes = (_conjugate if search == "conjugate-gradient" else _descents)(problem, points, progress)
    modes = _distinct(modes)
    if not modes:
        raise AnalysisError("the model gives no finite prediction anywhere in the unknowns' ranges")
    return modes


def refine(problem: Problem, modes: Sequence[Mode]) -> list[Mode]:
    """Settle the leading modes again, as is needed once the errors have been rescaled."""
    found: list[Mode] = []
    for mode in modes[:_RIVALS]:
        found.append(descend(problem, mode.unit, known=found))
    return _distinct(found)


def search_along(problem: Problem, modes: Sequence[Mode], axis: int) -> list[Mode]:
    """Look for further modes from the best one, moved to evenly spaced values of one unknown."""
    found = list(modes)
    for place in () if problem.priors.is_gaussian[axis] else np.linspace(0.1, 0.98, _PLACES):
        start = np.where(np.arange(len(problem.priors)) == axis, place, modes[0].unit)
        found.append(descend(problem, start, iterations=12, tolerance=0.02, known=found))
    return _distinct(found)


def sample(
    problem: Problem, modes: Sequence[Mode], search: str, rng: np.random.Generator, progress: Progress
) -> Posterior:
    """The posterior: sampled by the two searches that can, and otherwise by Gaussian patches."""
    if search == "metropolis" and len(problem.priors):
        from fieldinv.inference import metropolis

        return metropolis.sample(problem, modes, rng, progress)
    if search == "neighbourhood" and len(problem.priors):
        from fieldinv.inference import neighbourhood

        return neighbourhood.sample(problem, modes, rng, progress)
    progress("Finding the intervals", 0.0)
    return laplace.sample(problem, modes, rng)


def _best_apart(
    problem: Problem, screened: int, starts: int, rng: np.random.Generator, progress: Progress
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


def _descents(problem: Problem, points: Sequence[Floats], progress: Progress) -> list[Mode]:
    found: list[Mode] = []
    for index, point in enumerate(points):
        progress("Fitting", index / len(points))
        found.append(descend(problem.rough or problem, point, iterations=30, tolerance=0.02, known=found))
    return refine(problem, _distinct(found))


def _conjugate(problem: Problem, points: Sequence[Floats], progress: Progress) -> list[Mode]:
    from fieldinv.inference import conjugate_gradient

    if problem.rough:
        rough = [conjugate_gradient.descend(problem.rough, point, progress) for point in points]
        points = [mode.unit for mode in _distinct(rough)[:_RIVALS]]
    return [conjugate_gradient.descend(problem, point, progress) for point in points]


def _distinct(modes: Sequence[Mode]) -> list[Mode]:
    kept: list[Mode] = []
    for mode in sorted(modes, key=lambda mode: mode.cost):
        if np.isfinite(mode.cost) and not any(same_place(mode.unit, other.unit) for other in kept):
            kept.append(mode)
    return kept
