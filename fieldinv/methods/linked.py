"""An observation whose own unknowns follow from those that it shares with others."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.inference.problem import Posterior, Problem
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.observation import FirstLook, Observation, Weighing
from fieldinv.model.result import Estimate
from fieldinv.model.structure import Unknown


@dataclass(frozen=True, eq=False)
class Link:
    """A further unknown x, and what it does to one record."""

    name: str
    unknown: Unknown
    scales: Mapping[str, float] = field(default_factory=dict)
    """The record feels each of these unknowns times exp(power x)."""
    shifts: Mapping[str, float] = field(default_factory=dict)
    """And each of these plus so many times x."""
    gains: Floats | None = None
    """(sensors,): its sensors read 1 + gain x times what they should."""


class Linked(Observation):
    """A record that was posed alone, seen through some links.

    Parameters
    ----------
    alone
        The record's own best fit, by name, if it has one. Its errors are first weighed there.
    private
        A prefix, and the unknowns that take it so as not to be shared.
    reweighed
        Whether the errors are weighed again at the joint fit, so that records which disagree widen it.
    """

    def __init__(
        self,
        posed: Observation,
        links: Sequence[Link] = (),
        alone: Mapping[str, float] | None = None,
        private: tuple[str, Sequence[str]] = ("", ()),
        reweighed: bool = True,
    ) -> None:
        self.posed, self.plan, self._links, self._reweighed = posed, posed.plan, links, reweighed
        self.structure = posed.structure
        prefix, unshared = private
        own = {prefix + name if name in unshared else name: each for name, each in posed.unknowns.items()}
        self.unknowns = own | {link.name: link.unknown for link in links}
        self._count, usual = len(own), posed.priors.values(posed.priors.centre)
        pairs = zip(posed.unknowns, usual, strict=True)
        self._alone = np.array([alone.get(name, value) for name, value in pairs]) if alone else None
        self._powers, self._shifts = np.zeros((2, len(links), len(own)))
        for row, link in enumerate(links):
            self._powers[row] = [link.scales.get(name, 0.0) for name in posed.unknowns]
            self._shifts[row] = [link.shifts.get(name, 0.0) for name in posed.unknowns]

    def first_look(self) -> FirstLook:
        look = self.posed.first_look()
        return look._replace(bands=[self._linked(band) for band in look.bands])

    def weighings(self, best: Callable[[], Floats]) -> Iterator[Weighing]:
        if self._alone is not None:
            yield Weighing(self._linked(self.posed.weighed_at(self._alone)), rivals=3)
        if self._reweighed:
            yield Weighing(self.weighed_at(best()), rivals=2)
        yield from self.while_stale(best)

    def weighed_at(self, values: Floats) -> Problem:
        return self._linked(self.posed.weighed_at(self._felt(values)))

    def is_stale(self, values: Floats) -> bool:
        return self.posed.is_stale(self._felt(values))

    def with_unseen_errors(self, posterior: Posterior, rng: np.random.Generator) -> Posterior:
        own = self.posed.with_unseen_errors(posterior.only(np.arange(self._count)), rng)
        return replace(
            own, best=posterior.best, draws=np.hstack([own.draws, posterior.draws[:, self._count :]])
        )

    def describe(self, posterior: Posterior, estimates: Mapping[str, Estimate], request: Request) -> Fit:
        felt = replace(posterior, best=self._felt(posterior.best), draws=self._felt(posterior.draws))
        return self.posed.describe(felt, estimates, request)

    def _felt(self, values: Floats) -> Floats:
        """The record's own unknowns. Leading axes carry through."""
        shared, linking = values[..., : self._count], values[..., self._count :]
        return shared * np.exp(linking @ self._powers) + linking @ self._shifts

    def _linked(self, problem: Problem) -> Problem:
        size, count = len(problem.data), self._count
        gains = np.zeros((len(self._links), size))
        for row, link in zip(gains, self._links, strict=True):
            if link.gains is not None:
                row[:] = link.gains.repeat(size // len(link.gains))

        def forward(values: Floats) -> Floats:
            return problem.forward(self._felt(values)) * (1 + values[count:] @ gains)

        def linearise(values: Floats) -> tuple[Floats, Floats]:
            assert problem.linearise is not None
            prediction, by_felt = problem.linearise(self._felt(values))
            factors, gain = np.exp(values[count:] @ self._powers), 1 + values[count:] @ gains
            by_links = (self._powers * values[:count] * factors + self._shifts) @ by_felt
            by_shared = factors[:, None] * by_felt * gain
            return prediction * gain, np.vstack([by_shared, by_links * gain + gains * prediction])

        return Problem(self.priors, problem.data, forward, problem.errors, linearise)
