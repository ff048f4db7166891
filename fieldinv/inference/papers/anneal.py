"""Fast simulated annealing (Szu and Hartley), as Ryden and Park set it up in their eqs. 4 to 6."""

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.progress import Progress
from fieldinv.inference.least_squares import descend
from fieldinv.inference.problem import Mode, Objective

_COOLING = 0.99
"""The temperature's factor for each accepted move, applied every few moves: Ryden and Park's eq. 4."""
_TRANSITIONS_PER_TEMPERATURE = 5
_TRANSITIONS = 500
_TRIALS_PER_UNKNOWN = 400
"""With the moves that are accepted, this ends a cooling. Both are judgements of time."""
_RUNS = 4
"""Coolings. A judgement, held by the walkaway's reliability benchmark."""
_PROBES = 40
"""Random models whose spread of costs sets the first temperature."""


def anneal(problem: Objective, rng: np.random.Generator, progress: Progress) -> list[Mode]:
    """The ends of a few independent coolings, each settled by a descent, best first.

    One cooling freezes in a wrong valley too often, and several short ones do better than a long one.
    """
    probes = problem.priors.spread(rng.random((_PROBES, len(problem.priors))))
    costs = np.array([problem.cost(point) for point in probes])
    finite = np.flatnonzero(np.isfinite(costs))
    if not len(finite):
        return []
    # The paper's 30 is about the spread of its mismatch over the ranges; this is that in any unit.
    hottest = max(float(np.median(costs[finite]) - costs[finite].min()), 1e-12)
    modes = []
    for run in range(_RUNS):
        start = finite[run % len(finite)]

        def report(_: str, fraction: float, run: int = run) -> None:
            progress("Annealing", (run + fraction) / _RUNS)

        end = cool(problem, Mode(probes[start], costs[start]), hottest, rng, report)
        modes.append(descend(problem, end.unit))
    return sorted(modes, key=lambda mode: mode.cost)


def cool(
    problem: Objective, here: Mode, hottest: float, rng: np.random.Generator, progress: Progress
) -> Mode:
    """One random walk from the first temperature down. Returns the best point that it met."""
    best, transitions = here, 0
    trials = _TRIALS_PER_UNKNOWN * len(here.unit)
    for trial in range(trials):
        # Where few moves are accepted the trials set the pace, so that the walk always ends cold.
        cooled = max(transitions, _TRANSITIONS * trial // trials)
        if cooled >= _TRANSITIONS:
            break
        progress("Annealing", cooled / _TRANSITIONS)
        heat = _COOLING ** (cooled - cooled % _TRANSITIONS_PER_TEMPERATURE)
        point = _perturbed(here.unit, heat, rng)
        cost = problem.cost(point)
        if cost - here.cost < hottest * heat * rng.exponential():
            here, transitions = Mode(point, cost), transitions + 1
            best = min(best, here, key=lambda mode: mode.cost)
    return best


def _perturbed(unit: Floats, heat: float, rng: np.random.Generator) -> Floats:
    """Every unknown at once, by a Cauchy step that shrinks with the temperature, mirrored into the cube."""
    first, second = rng.uniform(-1, 1, (2, len(unit)))
    return 1 - abs((unit + heat * first * np.tan(second * np.pi / 2)) % 2 - 1)
