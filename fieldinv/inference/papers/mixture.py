"""A mixture of bent Student's t densities: the shape that a sampler believes the posterior to have.

Each component has a frame, whose axes run from the loosest direction to the tightest, and a map that
straightens it: along each axis it takes away a linear function of the earlier axes and a quadratic one
of the loosest few. So one component follows a curved ridge, such as stiffness against thickness, out into
its tails. The map is triangular, which makes its inverse and its Jacobian simple.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import lgamma, log, pi

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats

_BENDING_AXES = 3
"""The loosest axes, along which a component may curve. A judgement: pavements have few loose unknowns."""
_FITTING_ROUNDS = 5
"""Of expectation-maximisation. A judgement: each fit starts from the last."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """The first axis of each field runs over the components. Points are rows."""

    shares: Floats
    origins: Floats
    frames: Floats
    """Take a point's offset from the origin to its coordinates."""
    maps: Floats
    """Take the `_terms` of the coordinates to straight ones, of unit spread."""

    @classmethod
    def straight(cls, masses: Floats, centres: Floats, covariances: Floats) -> "Mixture":
        """Unbent components, with shares in proportion to these masses."""
        variances, axes = np.linalg.eigh(covariances)
        size = centres.shape[1]
        maps = np.tile(np.eye(1 + size + len(_pairs(size)[0]), size, -1), (len(masses), 1, 1))
        return cls(masses / masses.sum(), centres, (axes / np.sqrt(variances)[:, None])[..., ::-1], maps)

    def __len__(self) -> int:
        return len(self.shares)

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return self.origins.shape[1]

    @property
    def freedoms(self) -> int:
        """About how many numbers describe one component."""
        return self.size * (self.size + 3) // 2 + len(_pairs(self.size)[0]) * max(self.size - 2, 1)

    def straightened(self, points: Floats) -> Floats:
        """The points as each component sees them: components by points by axes."""
        return self._terms_of(points) @ self.maps

    def bent(self, straight: Floats, which: NDArray[np.intp]) -> Floats:
        """Undo `straightened`. Each block of rows in `straight` belongs to the component in `which`."""
        maps, unmaps = self.maps[which], self._unmaps[which]
        coordinates = unbent = (straight - maps[:, :1]) @ unmaps
        bends = maps[:, 1 + self.size :] @ unmaps
        for _ in range(min(_BENDING_AXES, self.size - 1)):  # each pass settles one more axis
            coordinates = unbent - _products(coordinates) @ bends
        return self.origins[which, None] + coordinates @ self._unframes[which]

    def log_parts(self, points: Floats) -> Floats:
        """The log density that each component gives each point, one row a component."""
        straight, tails = self.straightened(points), self._tails
        distances = np.einsum("kni,kni->kn", straight, straight)
        return self._log_peaks[:, None] - (tails + self.size) / 2 * np.log1p(distances / tails)

    def log_density(self, points: Floats) -> Floats:
        return log_total(self.log_parts(points))

    def log_ownership(self, points: Floats) -> Floats:
        """The log of each component's share in the density at each point."""
        parts = self.log_parts(points)
        return parts - log_total(parts)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        stretch = np.sqrt(self._tails / rng.chisquare(self._tails, (count, 1)))
        straight = stretch * rng.standard_normal((count, self.size))
        blocks = np.split(straight, rng.multinomial(count, self.shares).cumsum()[:-1])
        points = [self.bent(block[None], np.array([index]))[0] for index, block in enumerate(blocks)]
        return np.vstack(points)[rng.permutation(count)]

    def stretched(self, factor: float) -> "Mixture":
        return replace(self, maps=self.maps / factor)

    def joined(self, other: "Mixture", share: float) -> "Mixture":
        """This mixture and another, which gets the given share."""
        return Mixture(
            np.r_[(1 - share) * self.shares, share * other.shares],
            np.vstack([self.origins, other.origins]),
            np.vstack([self.frames, other.frames]),
            np.vstack([self.maps, other.maps]),
        )

    def fitted(self, points: Floats, counts: Floats, inertia: float) -> "Mixture":
        """Move the components onto weighted points, by expectation and maximisation.

        `counts` says how many independent samples each point is worth. A component's present shape counts
        for `inertia` samples too, so that one with little evidence cannot collapse.
        """
        return self._settled(points, counts, np.exp(self.log_ownership(points)), inertia)

    def split(self, index: int, points: Floats, counts: Floats, inertia: float) -> "Mixture":
        """Fit again with one component halved, across the direction in which its points are most lopsided."""
        rows = np.r_[np.arange(len(self)), index]
        ownership = np.exp(self.log_ownership(points))[rows]
        straight = self.straightened(points)[index]
        lean = (ownership[index] * counts * (straight**2).sum(axis=1)) @ straight
        side = straight @ lean > 0
        ownership[[index, -1]] *= [side, ~side]
        doubled = Mixture(self.shares[rows], self.origins[rows], self.frames[rows], self.maps[rows])
        return doubled._settled(points, counts, ownership, inertia)

    def _settled(self, points: Floats, counts: Floats, ownership: Floats, inertia: float) -> "Mixture":
        former = self._terms_of(self.bent(_ball(self.size)[None], np.arange(len(self))))
        memory = inertia / former.shape[1] * former.transpose(0, 2, 1) @ former
        terms, mixture = self._terms_of(points), self
        for done in range(_FITTING_ROUNDS if len(self) > 1 else 1):
            owned = counts * (np.exp(mixture.log_ownership(points)) if done else ownership)
            moments = memory + (terms * owned[..., None]).transpose(0, 2, 1) @ terms
            masses = owned.sum(axis=1) + 0.002 * counts.sum()
            mixture = replace(self, shares=masses / masses.sum(), maps=_regressions(moments, self.size))
        return mixture

    def _terms_of(self, points: Floats) -> Floats:
        coordinates = (points - self.origins[:, None]) @ self.frames
        return np.concatenate([np.ones_like(coordinates[..., :1]), coordinates, _products(coordinates)], -1)

    @property
    def _tails(self) -> float:
        """Student's degrees of freedom. Heavy tails keep a chain from sticking where the fit is too thin."""
        return 6.0 + 2 * self.size

    @cached_property
    def _unframes(self) -> Floats:
        return np.linalg.inv(self.frames).astype(float)

    @cached_property
    def _unmaps(self) -> Floats:
        return np.linalg.inv(self.maps[:, 1 : 1 + self.size]).astype(float)

    @cached_property
    def _log_peaks(self) -> Floats:
        size, tails = self.size, self._tails
        constant = lgamma((tails + size) / 2) - lgamma(tails / 2) - size / 2 * log(tails * pi)
        jacobians = np.linalg.slogdet(self.frames)[1] + np.linalg.slogdet(self.maps[:, 1 : 1 + size])[1]
        return np.log(self.shares) + constant + jacobians


def log_total(logs: Floats) -> Floats:
    """The log of each column's sum, from the finite logs of its terms."""
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))


@cache
def _pairs(size: int) -> tuple[NDArray[np.intp], ...]:
    """The axes whose products bend the later ones, the later of each pair first."""
    return np.tril_indices(min(_BENDING_AXES, size - 1))


def _products(coordinates: Floats) -> Floats:
    later, earlier = _pairs(coordinates.shape[-1])
    return coordinates[..., later] * coordinates[..., earlier]


def _regressions(moments: Floats, size: int) -> Floats:
    """Regress each axis on the terms made of earlier axes. One Cholesky factor holds all the regressions."""
    order = np.argsort(np.r_[-1, np.arange(size), _pairs(size)[0] + 0.5], kind="stable")
    ordered = moments[:, order[:, None], order] / moments[:, :1, :1]
    inverse = np.linalg.inv(np.linalg.cholesky(ordered * (1 + 1e-11 * np.eye(len(order)))))
    places = np.argsort(order)
    return inverse[:, places[1 : 1 + size, None], places].transpose(0, 2, 1)


@cache
def _ball(size: int) -> Floats:
    """Fixed points that stand for a unit normal: symmetric, and with exactly its covariance."""
    half = np.random.default_rng(0).standard_normal((40 + 2 * size, size))
    half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
    return np.vstack([half, -half])
