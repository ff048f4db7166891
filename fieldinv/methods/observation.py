"""A record posed for the solver: its data, their prediction and errors, and the unknowns by name."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.inference.least_squares import RIVALS
from fieldinv.inference.priors import Priors
from fieldinv.inference.problem import Posterior, Problem
from fieldinv.inference.searches import Effort
from fieldinv.methods.base import Fit, Request
from fieldinv.model.plan import Plan
from fieldinv.model.result import Estimate
from fieldinv.model.structure import Structure, Unknown

_MOST_RENEWALS = 3
"""A judgement: a fit that still moves after these only swings along a valley, within its interval."""


class FirstLook(NamedTuple):
    """The problems on which a search can begin anywhere in the unknowns' ranges."""

    bands: Sequence[Problem]
    """Each takes in higher frequencies than the one before. Most methods need only one."""
    effort: Effort = Effort()
    """For each band."""
    close_fit: float = 0.0
    """As in `searches.fit_rising_bands`."""


@dataclass(frozen=True, eq=False)
class Weighing:
    """The problem under the errors that the best fit so far has shown."""

    problem: Problem
    rivals: int = RIVALS
    """So many of the best fits may change places under these errors..."""
    rival_cost_ratio: float = inf
    """...unless their cost is more than this many times the least."""
    along: str | None = None
    """An unknown whose valleys show only under these errors."""
    among: Sequence[Sequence[str]] = ()
    """Groups of unknowns whose valleys show only once the others are right."""


class Observation(ABC):
    """Making one validates the record and the plan, and fits nothing.

    Every problem and posterior that passes through here has the `unknowns` in their order. The errors are
    the record's own, so observations can be fitted together by joining their unknowns by name.
    """

    plan: Plan
    unknowns: Mapping[str, Unknown]
    structure: Structure | None = None
    """The layers, whose unknowns come first."""
    is_cheap = False
    """Whether thousands of predictions take no longer than a crew would wait."""
    repeats = 0
    """For a drop, how many are fitted with it, itself included; 0 when it stands alone. Its gains are then
    unknowns that they share and no part of its errors, and its model's errors count only once among them.
    """

    @cached_property
    def priors(self) -> Priors:
        return Priors([unknown.prior for unknown in self.unknowns.values()])

    @abstractmethod
    def first_look(self) -> FirstLook: ...

    @abstractmethod
    def weighings(self, best: Callable[[], Floats]) -> Iterator[Weighing]:
        """The solver fits each before it asks for the next, and samples the last.

        `best()` gives the unknowns' values at the best fit so far.
        """

    def weighed_at(self, values: Floats) -> Problem:
        """The problem under the errors that a fit with these values of the unknowns shows."""
        return list(self.weighings(lambda: values))[-1].problem

    def is_stale(self, values: Floats) -> bool:
        """Whether the latest weighing's model was made too far from these values to serve at them."""
        return False

    def while_stale(self, best: Callable[[], Floats]) -> Iterator[Weighing]:
        """Further weighings, until the model has caught up with the best fit."""
        for _ in range(_MOST_RENEWALS):
            if not self.is_stale(best()):
                return
            yield Weighing(self.weighed_at(best()), rivals=2)

    def with_unseen_errors(self, posterior: Posterior, rng: np.random.Generator) -> Posterior:
        """Add to the draws the errors that leave no trace in the residual."""
        return posterior

    @abstractmethod
    def describe(self, posterior: Posterior, estimates: Mapping[str, Estimate], request: Request) -> Fit:
        """What only the method can say: the misfit, its pictures, and what follows from the `estimates`."""
