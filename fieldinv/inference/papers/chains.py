"""Several Markov chains in the unit cube, moved by the cascade Metropolis rule (Hadidi ch. 4)."""

from collections.abc import Callable
from math import ceil

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv.inference.papers.mixture import Mixture
from fieldinv.inference.papers.scouting import inside
from fieldinv.inference.priors import Priors

_WALK_ACCEPTANCE = 0.3
"""Random walks mix best when 0.23 to 0.44 of their steps are accepted, in many dimensions and in one."""
_MOST_DRAWS = 8000
"""A judgement of memory: longer chains are thinned."""


class Chains:
    """Chains that leap to independent draws from a mixture, and walk in the shape of its nearest part.

    Parameters
    ----------
    cost
        Minus the log posterior density, prior included, of rows of points.
    starts, start_costs
        One row for each chain.
    """

    def __init__(
        self,
        priors: Priors,
        cost: Callable[[Floats], Floats],
        starts: Floats,
        start_costs: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._priors, self._cost, self._rng = priors, cost, rng
        self._points, self._costs = starts.copy(), start_costs.copy()
        self._stride = 2.0 / np.sqrt(len(priors))
        self._history: list[Floats] = []
        self._walked: list[float] = []

    def __len__(self) -> int:
        return len(self._points)

    @property
    def steps(self) -> int:
        return len(self._history)

    @property
    def history(self) -> Floats:
        """Steps by chains by unknowns."""
        return np.array(self._history)

    def advance(self, proposal: Mixture, leaps: Floats, leap_costs: Floats, walks: int) -> None:
        """Offer the chains these draws from the proposal, whose costs are known, with walks in between."""
        steps = len(leaps) // len(self)
        # A leap is judged by how much more the posterior favours a point than the proposal does.
        favour = -leap_costs - proposal.log_density(leaps)
        held = -self._costs - proposal.log_density(self._points)
        step = 0
        for walking in self._rng.permutation(steps + walks) < walks:
            if walking:
                self._walk(proposal)
                held = -self._costs - proposal.log_density(self._points)
            else:
                offer = slice(step * len(self), (step + 1) * len(self))
                moved = self._passes(favour[offer] - held)
                self._points[moved], self._costs[moved] = leaps[offer][moved], leap_costs[offer][moved]
                held[moved] = favour[offer][moved]
                step += 1
            self._history.append(self._points.copy())
        if self._walked:
            self._stride *= np.exp(2 * (np.mean(self._walked) - _WALK_ACCEPTANCE))
            self._walked.clear()

    def forget(self) -> None:
        """Discard the steps so far, as burn-in."""
        self._history.clear()

    def draws(self) -> Floats:
        """The unknowns' values along the chains, thinned and shuffled so that any part is a fair sample."""
        history = self.history
        thinned = history[:: ceil(len(history) * len(self) / _MOST_DRAWS)]
        return self._priors.values(self._rng.permutation(thinned.reshape(-1, history.shape[-1])))

    def _walk(self, proposal: Mixture) -> None:
        """The cascade: a candidate must pass the prior before the forward function is run on it."""
        here = proposal.log_ownership(self._points)
        which, each = (here + self._rng.gumbel(size=here.shape)).argmax(axis=0), np.arange(len(self))
        straight = proposal.straightened(self._points)[which, each]
        straight += self._stride * self._rng.standard_normal(straight.shape)
        candidates = proposal.bent(straight[:, None], which)[:, 0]
        # The way back must pick the same component, and may be less likely to.
        back = (proposal.log_ownership(candidates) - here)[which, each]
        prior_gain = self._priors.penalty(self._points) - self._priors.penalty(candidates)
        plausible = inside(candidates) & self._passes(prior_gain + back)
        costs = np.full(len(self), np.inf)
        costs[plausible] = self._cost(candidates[plausible])
        moved = self._passes(self._costs - costs - prior_gain)
        self._points[moved], self._costs[moved] = candidates[moved], costs[moved]
        self._walked.append(float(moved.mean()))

    def _passes(self, log_ratio: Floats) -> NDArray[np.bool_]:
        return log_ratio > -self._rng.standard_exponential(len(self))
