"""Samples the exact posterior with several Metropolis chains, whose proposals adapt to it.

The chains mostly leap to independent draws from a fitted mixture (`scouting.py`), which carries them along
ridges and between peaks. In between they walk by Hadidi's cascade rule: a step must pass the prior before the
model is run. The worse the mixture fits, the more they walk.
"""

from collections.abc import Sequence

import numpy as np

from fieldinv._base.progress import Progress, silent
from fieldinv.inference.papers.chains import Chains
from fieldinv.inference.papers.convergence import Convergence
from fieldinv.inference.papers.scouting import Runs, Scout
from fieldinv.inference.problem import Mode, Objective, Posterior

_SAMPLES = 1000
"""Effective ones, which give a probability of 95 % to 0.7 of a point."""
_MOST_RUNS = 60_000
"""A judgement of time: about half a minute for a drop."""
_CHAINS = 8
"""A judgement: enough for the Gelman-Rubin factor to show one that is stuck."""
_BURN_IN = 15
"""Steps. A judgement: few, since chains start from importance samples and mostly leap."""


def sample(
    problem: Objective,
    modes: Sequence[Mode],
    rng: np.random.Generator,
    progress: Progress = silent,
    *,
    samples: int = _SAMPLES,
    most_runs: int = _MOST_RUNS,
    reported: Sequence[int] | None = None,
) -> Posterior:
    """Run until each unknown has this many effective samples, or about this many forward runs are spent.

    Parameters
    ----------
    reported
        The unknowns whose intervals are wanted, and whose chains must agree. By default, all.
    """
    judged = slice(None) if reported is None else list(reported)
    runs = Runs(problem, progress)
    scout = Scout(runs, modes, rng)
    scout.learn(50 * (len(problem.priors) + 1), most_runs // 4)
    chains = Chains(problem.priors, runs.costs, *scout.starts(_CHAINS), rng)
    runs.stage, runs.done = "Sampling", 0.0
    _advance(chains, scout, _BURN_IN)
    chains.forget()
    steps = min(samples, most_runs) // _CHAINS
    while True:
        # Stretches grow, so the proposal changes ever more seldom, as the chains' convergence requires.
        _advance(chains, scout, max(steps, 2 * _BURN_IN))
        convergence = Convergence.of(chains.history[..., judged])
        gathered, spent = convergence.effective_samples / samples, runs.count / most_runs
        if (gathered >= 1 and not convergence.doubts) or spent >= 1 or chains.steps > most_runs:
            break
        runs.done = min(0.99, max(runs.done, gathered, spent))
        wanted = int(chains.steps * np.clip(1 / gathered - 1, 0.1, 0.5))
        steps = min(wanted, (most_runs - runs.count) // _CHAINS)
    doubts = convergence.doubts
    report = convergence.report(_CHAINS, runs.count, doubts)
    return Posterior(problem.priors.values(runs.best.unit), chains.draws(), doubts, report)


def _advance(chains: Chains, scout: Scout, steps: int) -> None:
    # Walks are slow to cross a posterior, so they are kept for one that the leaps fit badly.
    walks = max(1, round(steps * np.interp(scout.latest_yield, [0.02, 0.3], [0.6, 0.06])))
    chains.advance(scout.proposal, *scout.try_models((steps - walks) * len(chains)), walks)
    scout.adapt()
