"""What the seismic methods share: a search up a ladder of widening bands, and errors that leave no trace."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.inference.least_squares import descend, same_place
from fieldinv.inference.priors import Priors
from fieldinv.inference.problem import Mode, Posterior, Problem
from fieldinv.inference.searches import find_modes
from fieldinv.methods.base import Request
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.structure import Structure

_CARRIED = 8
_RIVAL_RATIO = 2.0
_REOPENED = 25
_SCALES_WITH_OFFSETS = {"thickness": 1, "vs": 1, "vp": 1, "modulus": 2, "shear_modulus": 2}
_UNMODELLED = 0.002


def level_structure(plan: Plan, record: Record) -> Structure:
    if any(layer.dip != 0 for layer in plan.layers):
        raise AnalysisError("this method takes level layers only; remove dip from the plan")
    return Structure(plan, record.columns)


def climb(rungs: Sequence[Problem], request: Request, screened: int, starts: int) -> list[Mode]:
    """The best fits of the last problem, best first.

    Long waves cannot skip a cycle, so low bands have wide valleys; but they leave thin layers open.
    So every rung is searched afresh and also inherits the best fits of the one below. The two counts
    are for each unknown with no Gaussian prior, and are shared among the rungs.
    """
    loose = max(int((~rungs[0].priors.is_gaussian).sum()), 1)
    slow = request.search in ("anneal", "neighbourhood")
    modes: list[Mode] = []
    for index, rung in enumerate(rungs):

        def progress(stage: str, fraction: float, index: int = index) -> None:
            request.progress(stage, (index + fraction) / len(rungs))

        inherited, modes = modes[:_CARRIED], []
        if not slow or index in (0, len(rungs) - 1):
            effort = {"screened": screened * loose // len(rungs), "starts": -(-starts * loose // len(rungs))}
            modes = find_modes(rung, request.search, request.rng, progress, **effort)
        modes = settle(rung, [mode.unit for mode in inherited], modes)
    return modes


def reopen(problem: Problem, structure: Structure, modes: list[Mode], request: Request) -> list[Mode]:
    """Search the buried layers again under the best top layer.

    They may move the data so little that their valleys show only once the top layer is right.
    """
    depths = np.array([2 * layer + (key == "thickness" and layer > 0) for layer, key in structure.unknowns])
    for held in (0, 2):
        free = (depths > held) & ~problem.priors.is_gaussian
        if free.any():
            part = _part(problem, modes[0].unit, free)
            effort = {"screened": _REOPENED * len(part.priors), "starts": 3 * len(part.priors)}
            found = find_modes(part, "auto", request.rng, request.progress, **effort)[:_CARRIED]
            starts = np.tile(modes[0].unit, (len(found), 1))
            starts[:, free] = [mode.unit for mode in found]
            modes = settle(problem, list(starts), modes)
    return modes


def _part(problem: Problem, unit: Floats, free: NDArray[np.bool_]) -> Problem:
    """The problem in some of its unknowns, with the rest held at a point."""

    def whole(values: Floats) -> Floats:
        every = problem.priors.values(unit)
        every[free] = values
        return every

    def linearise(values: Floats) -> tuple[Floats, Floats]:
        assert problem.linearise is not None
        predicted, slopes = problem.linearise(whole(values))
        return predicted, slopes[free]

    priors = Priors([problem.priors.each[index] for index in np.flatnonzero(free)])
    return Problem(
        priors, problem.data, lambda values: problem.forward(whole(values)), problem.errors, linearise
    )


def rivals(modes: Sequence[Mode]) -> list[Floats]:
    """The best fit, and those that might overtake it once the errors are weighed differently."""
    return [mode.unit for mode in modes[:_CARRIED] if mode.cost <= _RIVAL_RATIO * modes[0].cost]


def settle(problem: Problem, starts: Sequence[Floats], known: Sequence[Mode] = ()) -> list[Mode]:
    """Descend from every start, and return the distinct ends and known modes, best first."""
    if not len(problem.priors):
        return [Mode(np.empty(0), problem.cost(np.empty(0)))]
    modes = list(known)
    for start in starts:
        found = descend(problem, start, iterations=30, known=modes)
        if not any(same_place(found.unit, other.unit) and other.cost <= found.cost for other in modes):
            modes = [found, *(other for other in modes if not same_place(found.unit, other.unit))]
    return sorted(modes, key=lambda mode: mode.cost)


def with_unseen_errors(posterior: Posterior, structure: Structure, plan: Plan, request: Request) -> Posterior:
    """Add to the draws the errors that no residual betrays.

    Offsets that are all 1 % long fit as well with every thickness and velocity 1 % more. And no
    pavement is level and uniform enough to pin an unknown down without limit.
    """
    draws, priors = posterior.draws, structure.priors.each
    powers = np.array([_SCALES_WITH_OFFSETS.get(key, 0) for _, key in structure.unknowns])
    scale = request.rng.normal(0, plan.seismic.offset_error, (len(draws), 1))
    own = request.rng.normal(0, _UNMODELLED, draws.shape)
    moved = np.where(powers, draws * np.exp(powers * (scale + own)), draws + own / 2)
    return replace(posterior, draws=moved.clip([each.low for each in priors], [each.high for each in priors]))
