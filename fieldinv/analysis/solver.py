"""The one solver: it joins observations by their unknowns' names, searches, weighs errors and samples."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import AnalysisError, PlanError
from fieldinv.analysis.estimates import described
from fieldinv.inference import searches
from fieldinv.inference.least_squares import settle, strain
from fieldinv.inference.papers import metropolis
from fieldinv.inference.priors import Priors
from fieldinv.inference.problem import JointProblem, Mode, Objective, Posterior, Problem, WiderErrors
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.observation import Observation, Weighing
from fieldinv.model.structure import Unknown

Starts: TypeAlias = Sequence[Mapping[str, float]]

_BEARABLE = 3.0
"""The strain on a fit, as a cost, beyond which its errors are widened until no more than this is left."""
_MOST_LOOSE, _LOOSE = 2, 0.14
"""Gaussian patches follow two loose unknowns, but no more. Loose is a standard deviation in the unit cube
that is half of a flat prior's.
"""
_SAMPLES_WHEN_LOOSE, _RUNS_WHEN_LOOSE = 400, 6000
"""The fewest effective samples that are trusted, and the runs that a basin can have in about a second."""


def solve(observations: Sequence[Observation], request: Request, starts: Starts = ()) -> list[Fit]:
    """Fit some observations together, and give each one's view of the answer.

    Parameters
    ----------
    starts
        Values of the unknowns by name, in SI, from earlier fits of the same road. They replace the search.
    """
    joint = _Joint(observations, request)
    if starts:
        joint.begin_at(starts)
    else:
        joint.search()
    posterior = joint.sample(joint.weigh())
    return [
        described(each, each.with_unseen_errors(posterior.only(own), request.rng), request)
        for each, own in zip(observations, joint.places, strict=True)
    ]


class _Joint:
    """Some observations, and the best fits so far in the unit cube of all their unknowns."""

    def __init__(self, observations: Sequence[Observation], request: Request) -> None:
        self.observations, self.request = observations, request
        unknowns = _joined(observations)
        self.names, self.priors = list(unknowns), Priors([each.prior for each in unknowns.values()])
        self.places = [self._places_of(list(each.unknowns)) for each in observations]
        self.reported = [index for index, each in enumerate(unknowns.values()) if each.is_parameter] or None
        self.modes: list[Mode] = []

    def search(self) -> None:
        """Each observation that brings an unknown with a flat prior is searched alone."""
        request, start = self.request, self.priors.centre.clip(0, 1)
        found = self.priors.is_gaussian.copy()
        for observation, own in zip(self.observations, self.places, strict=True):
            if self.modes and found[own].all():
                continue
            look = observation.first_look()
            modes = searches.fit_rising_bands(
                look.bands, request.search, request.rng, request.progress, look.effort, look.close_fit
            )
            values = observation.priors.values(np.array([mode.unit for mode in modes]))
            units = self.priors.only(own).unit(values).clip(0, 1)
            theirs = [
                Mode(_with(start, own, unit), mode.cost) for unit, mode in zip(units, modes, strict=True)
            ]
            if self.modes:
                # Costs of different data cannot be compared, so the best of either side starts level.
                new = ~found[own]
                ours = [_with(mode.unit, own[new], units[0][new]) for mode in self.modes[:2]]
                theirs = [Mode(unit, 0.0) for unit in (*ours, *(mode.unit for mode in theirs[:2]))]
            self.modes, start, found[own] = theirs, theirs[0].unit, True

    def begin_at(self, starts: Starts) -> None:
        usual = dict(zip(self.names, self.priors.values(self.priors.centre), strict=True))
        values = np.array([[start.get(name, value) for name, value in usual.items()] for start in starts])
        self.modes = [Mode(unit, 0.0) for unit in self.priors.unit(values).clip(0, 1)]

    def weigh(self) -> list[Weighing]:
        """Fit again under each observation's errors, for as long as any revises them. Returns the last."""
        revisions = [
            each.weighings(partial(self._best, own))
            for each, own in zip(self.observations, self.places, strict=True)
        ]
        self.request.progress("Fitting", 0.0)
        fresh = latest = [next(each) for each in revisions]
        while fresh:
            self._fit(self._problem([each.problem for each in latest]), fresh)
            self.request.progress("Fitting", 0.5)
            revised = [next(each, None) for each in revisions]
            latest = [new or old for new, old in zip(revised, latest, strict=True)]
            fresh = [each for each in revised if each]
        return latest

    def sample(self, weighings: Sequence[Weighing]) -> Posterior:
        request, problem = self.request, self._problem([each.problem for each in weighings])
        # The errors were sized on a residual that the unknowns were free to absorb. If they are not, the
        # model is wrong by more, and its intervals would otherwise shrink onto whatever holds it.
        if (variance := strain(problem, self.modes[0].unit) / _BEARABLE) > 1:
            problem = WiderErrors(problem, variance)
            self.modes = [Mode(mode.unit, problem.cost(mode.unit)) for mode in self.modes]
        posterior = searches.sample(
            problem, self.modes, request.search, request.rng, request.progress, self.reported
        )
        if all(each.is_cheap for each in self.observations) and "convergence" not in posterior.diagnostics:
            posterior = self._sampled_if_loose(problem, posterior)
        return posterior

    def _fit(self, problem: Objective, weighings: Sequence[Weighing]) -> None:
        rivals = max(each.rivals for each in weighings)
        ratio = max(each.rival_cost_ratio for each in weighings)
        starts = [mode.unit for mode in self.modes[:rivals] if mode.cost / ratio <= self.modes[0].cost]
        self.modes = settle(problem, starts)
        if not self.modes:
            raise AnalysisError("the model gives no finite prediction at the best fit")
        for name in dict.fromkeys(each.along for each in weighings if each.along):
            self.modes = searches.search_along(problem, self.modes, self.names.index(name))
        rng, progress = self.request.rng, self.request.progress
        for names in dict.fromkeys(tuple(names) for each in weighings for names in each.among if names):
            self.modes = searches.search_among(problem, self.modes, self._places_of(names), rng, progress)
        self.modes = searches.search_unusual(problem, self.modes)

    def _sampled_if_loose(self, problem: Objective, quick: Posterior) -> Posterior:
        deviations = self.priors.unit(quick.draws).std(axis=0)[~self.priors.is_gaussian]
        if (deviations > _LOOSE).sum() <= _MOST_LOOSE:
            return quick
        rng, progress = self.request.rng, self.request.progress
        return metropolis.sample(
            problem, self.modes, rng, progress, samples=_SAMPLES_WHEN_LOOSE, most_runs=_RUNS_WHEN_LOOSE
        )

    def _problem(self, problems: Sequence[Problem]) -> Objective:
        if len(problems) == 1:
            return problems[0]
        return JointProblem(self.priors, list(zip(problems, self.places, strict=True)))

    def _best(self, own: NDArray[np.intp]) -> Floats:
        return self.priors.values(self.modes[0].unit)[own]

    def _places_of(self, names: Sequence[str]) -> NDArray[np.intp]:
        return np.array([self.names.index(name) for name in names], dtype=np.intp)


def _joined(observations: Sequence[Observation]) -> Mapping[str, Unknown]:
    """Every unknown once. Its prior is the first that is given, within the range that all allow."""
    joined: dict[str, Unknown] = {}
    for name, unknown in (item for each in observations for item in each.unknowns.items()):
        first = joined.setdefault(name, unknown).prior
        low, high = max(first.low, unknown.prior.low), min(first.high, unknown.prior.high)
        if low >= high:
            raise PlanError(
                f"the records cannot be fitted together: their plans' ranges of {name} do not meet"
            )
        joined[name] = unknown._replace(prior=replace(first, low=low, high=high))
    return joined


def _with(unit: Floats, places: NDArray[np.intp], replacement: Floats) -> Floats:
    changed = unit.copy()
    changed[places] = replacement
    return changed
