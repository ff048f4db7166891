"""Samples the exact posterior with several Metropolis chains, whose proposals adapt to it."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fieldinv.inference.chains import Chains
from fieldinv.inference.convergence import Convergence
from fieldinv.inference.problem import Mode, Posterior, Problem
from fieldinv.inference.scouting import Scout
from fieldinv.progress import Progress, silent

SAMPLES = 1000
_MOST_RUNS = 60_000
_CHAINS = 8
_BURN_IN = 15


def sample(
    problem: Problem,
    modes: Sequence[Mode],
    rng: np.random.Generator,
    progress: Progress = silent,
    *,
    samples: int = SAMPLES,
    most_runs: int = _MOST_RUNS,
) -> Posterior:
    """Run until every unknown has this many effective samples, or about this many forward runs are spent."""
    scout = Scout(problem, modes, rng)
    scout.learn(50 * (len(problem.priors) + 1), most_runs // 4, progress)
    chains = Chains(problem.priors, scout.runs.costs, *scout.starts(_CHAINS), rng)

    def advance(steps: int, done: float) -> None:
        # Walks are slow to cross a posterior, so they are kept for one that the leaps fit badly.
        walks = max(1, round(steps * np.interp(scout.latest_yield, [0.02, 0.3], [0.6, 0.06])))
        leaps = scout.try_models((steps - walks) * _CHAINS, partial(progress, "Sampling", done))
        chains.advance(scout.proposal, *leaps, walks)
        scout.adapt()

    advance(_BURN_IN, 0.0)
    chains.forget()
    steps, done = min(samples, most_runs) // _CHAINS, 0.0
    while True:
        advance(max(int(steps), 2 * _BURN_IN), done)
        history = chains.history
        convergence = Convergence.of(history)
        gathered, spent = convergence.effective_samples / samples, scout.runs.count / most_runs
        if (gathered >= 1 and not convergence.doubts) or spent >= 1 or len(history) > most_runs:
            break
        done = min(0.99, max(done, gathered, spent))
        wanted = len(history) * np.clip(1 / gathered - 1, 0.1, 0.5)
        steps = min(wanted, (most_runs - scout.runs.count) // _CHAINS)
    return Posterior(
        problem.priors.values(scout.runs.best.unit),
        chains.draws(),
        convergence.doubts,
        convergence.report(_CHAINS, scout.runs.count, convergence.doubts),
    )
