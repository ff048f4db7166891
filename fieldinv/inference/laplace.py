"""A quick posterior: Gaussian patches, cut off at the priors' bounds.

One Gaussian at the best fit misleads where an unknown is held loosely, because the cost is then far
from quadratic over its interval. So the loosest unknown is walked through in slabs, the others
being fitted afresh in each, and every slab gets its own Gaussian. Rival modes get theirs too.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from fieldinv._base.arrays import Floats
from fieldinv.inference.least_squares import Quadratic
from fieldinv.inference.priors import Priors
from fieldinv.inference.problem import Mode, Objective, Posterior

DRAWS = 2000
"""A judgement: they give a probability of 95 % to half a point."""
_FEWEST_DRAWS = 100
"""Effective ones, which put five beyond either end of an interval."""
_NEGLIGIBLE = 7.0
"""A rise in cost beyond which no probability is left to speak of."""
_LOOSE, _VERY_LOOSE = 0.025, 0.15
"""The standard deviations, in the cube, from which the loosest unknown and the next are walked through."""
_WIDEST_SLAB = 0.12
"""In the cube. A judgement: a factor of 1.7 in a preset's modulus, over which a valley is still straight."""
_MOST_SLABS = 10
"""To either side: enough of the widest to cross the cube."""
_ROUNDING = 1e-13
"""Of a Hessian's trace: more than rounding can have taken from any of its eigenvalues."""
_CORRECTIONS = 3
"""Gauss-Newton steps back to the valley's floor in each slab. A judgement of time."""


@dataclass(frozen=True, eq=False)
class _Patch:
    """A quadratic cost, and the box in which it holds."""

    quadratic: Quadratic
    low: Floats
    high: Floats
    share: float = 1.0

    def covers(self, unit: Floats) -> bool:
        gap = unit - self.quadratic.unit
        inside = ((unit >= self.low) & (unit <= self.high)).all()
        return bool(inside and gap @ self.quadratic.hessian @ gap < 2 * _NEGLIGIBLE + len(unit))


def sample(problem: Objective, modes: Sequence[Mode], rng: np.random.Generator) -> Posterior:
    """Draw from around the modes, of which the first is the best."""
    best = problem.priors.values(modes[0].unit)
    if not len(best):
        return Posterior(best, np.empty((DRAWS, 0)))
    patches: list[_Patch] = []
    for mode in modes:
        if mode.cost < modes[0].cost + _NEGLIGIBLE and not any(patch.covers(mode.unit) for patch in patches):
            around = _around(problem, Quadratic.at(problem, mode.unit), modes[0].cost + _NEGLIGIBLE)
            patches += [replace(each, quadratic=each.quadratic.widened(problem.priors)) for each in around]
    unit, log_weight = _weighted_draws(patches, problem.priors, max(DRAWS // len(patches), 100), rng)
    total = np.cumsum(_evened(log_weight))
    chosen = np.searchsorted(total, (np.arange(DRAWS) + rng.random()) * total[-1] / DRAWS)
    return Posterior(best, problem.priors.values(unit[rng.permutation(chosen)]))


def _evened(log_weight: Floats) -> Floats:
    """The weights, flattened if a few draws would carry them all: an interval must not shrink onto those."""
    for power in np.geomspace(1, 1e-4, 30):
        weight = np.exp(power * (log_weight - log_weight.max()))
        if weight.sum() ** 2 >= _FEWEST_DRAWS * (weight @ weight):
            break
    return weight


def _precision(hessian: Floats) -> Floats:
    """With a prior about as wide as the cube, so that it has an inverse even where the data say nothing."""
    rounding = _ROUNDING * np.trace(hessian, axis1=-2, axis2=-1)[..., None, None]
    return hessian + (1 + rounding) * np.eye(hessian.shape[-1])


def _factor(precision: Floats) -> Floats:
    """The lower triangular L whose L L' is the inverse of a precision. Leading axes carry through.

    The inverse itself is never formed: rounding can leave that of a near-singular matrix indefinite.
    """
    upper = np.linalg.cholesky(precision[..., ::-1, ::-1])[..., ::-1, ::-1]
    return np.linalg.inv(upper).swapaxes(-1, -2)


def _covariance(hessian: Floats) -> Floats:
    factor = _factor(_precision(hessian))
    return factor @ factor.swapaxes(-1, -2)


def _around(problem: Objective, centre: Quadratic, ceiling: float) -> list[_Patch]:
    whole = _Patch(centre, np.zeros(len(centre.unit)), np.ones(len(centre.unit)))
    deviations = np.sqrt(np.diag(_covariance(centre.hessian))) * ~problem.priors.is_gaussian
    # Each walk stands for the whole mode, so two together are their even mixture.
    loosest = zip(np.argsort(-deviations), (_LOOSE, _VERY_LOOSE), strict=False)
    axes = [int(axis) for axis, threshold in loosest if deviations[axis] > threshold]
    slabs = [_slabs(problem, centre, axis, min(deviations[axis], _WIDEST_SLAB), ceiling) for axis in axes]
    return [replace(patch, share=1 / len(axes)) for walk in slabs for patch in walk] or [whole]


def _slabs(problem: Objective, centre: Quadratic, axis: int, width: float, ceiling: float) -> list[_Patch]:
    below, above = (list(_walk(problem, centre, axis, sign * width, ceiling)) for sign in (-1, 1))
    walk = [*reversed(below), centre, *above]
    places = np.array([quadratic.unit[axis] for quadratic in walk])
    edges = np.clip([places[0] - width, *(places[1:] + places[:-1]) / 2, places[-1] + width], 0, 1)
    along = np.arange(len(centre.unit)) == axis
    return [
        _Patch(quadratic, np.where(along, low, 0.0), np.where(along, high, 1.0))
        for quadratic, low, high in zip(walk, edges[:-1], edges[1:], strict=True)
    ]


def _walk(
    problem: Objective, here: Quadratic, axis: int, stride: float, ceiling: float
) -> Iterator[Quadratic]:
    """Step along the floor of the valley until the cube ends or the cost has risen too far."""
    for _ in range(_MOST_SLABS):
        target = min(max(here.unit[axis] + stride, 0.0), 1.0)
        if abs(target - here.unit[axis]) < abs(stride) / 2 or here.cost > ceiling - 2:
            return
        moved = here.unit.copy()
        moved[axis] = target
        here = replace(here, unit=moved, gradient=here.gradient + here.hessian @ (moved - here.unit))
        step = here.step(1.0, held=axis)
        for _ in range(_CORRECTIONS):
            here = Quadratic.at(problem, np.clip(here.unit + step, 0, 1))
            if not np.isfinite(here.cost):
                return
            step = here.step(1.0, held=axis)
            if here.gain(step) < 1.0:
                break
        yield here
        stride *= 1.15


def _weighted_draws(
    patches: Sequence[_Patch], priors: Priors, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draw each unknown in turn within its bounds, given those before it (the GHK sampler).

    The patches have the wider Gaussian of each `Usual` prior. The narrower is put back here, as each is
    drawn.
    """
    points, gradients, hessians, costs = (
        np.array([getattr(patch.quadratic, name) for patch in patches])
        for name in ("unit", "gradient", "hessian", "cost")
    )
    low, high = np.array([patch.low for patch in patches]), np.array([patch.high for patch in patches])
    costs -= np.log([patch.share for patch in patches])
    covariances = _covariance(hessians)
    shifts = -np.einsum("pij,pj->pi", covariances, gradients)
    means, deviations = points + shifts, np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
    # The most confined unknowns go first, which keeps the weights even.
    room = _within((low - means) / deviations, (high - means) / deviations, 0.5)[1]
    room[:, priors.mixed] = -np.inf
    order = np.argsort(room, axis=1, kind="stable")
    rows = np.arange(len(patches))[:, None]
    factors = _factor(_precision(hessians)[rows[:, :, None], order[:, :, None], order[:, None, :]])
    diagonal = np.diagonal(factors, axis1=1, axis2=2)
    log_masses = np.log(diagonal).sum(axis=1) - costs - 0.5 * (gradients * shifts).sum(axis=1)
    log_weight = log_masses[:, None].repeat(count, axis=1)
    normal = np.zeros((len(patches), points.shape[1], count))
    floor, roof = (low - means)[rows, order], (high - means)[rows, order]
    for index in range(points.shape[1]):
        so_far, scale = (factors[:, index, None, :] @ normal)[:, 0], diagonal[:, index, None]
        quantiles = (rng.permutation(count) + rng.random((len(patches), 1))) / count
        least, most = (floor[:, index, None] - so_far) / scale, (roof[:, index, None] - so_far) / scale
        if index < len(priors.mixed):
            own = priors.mixed[index]
            usual = (priors.centre[own] - means[:, own, None] - so_far) / scale
            narrowing = priors.extra_precision[own] * scale**2
            shift, spread, log_mass = _either_gaussian(usual, narrowing, priors.usual_odds[own], rng)
            drawn, log_room = _within((least - shift) / spread, (most - shift) / spread, quantiles)
            normal[:, index], log_room = shift + spread * drawn, log_room + log_mass
        else:
            normal[:, index], log_room = _within(least, most, quantiles)
        log_weight += log_room
    unit = means[:, :, None] + (factors @ normal)[rows, np.argsort(order, axis=1)]
    log_weight += 0.5 * ((unit - points[:, :, None]) ** 2).sum(axis=1)  # takes the wide prior out again
    return np.clip(unit, 0, 1).transpose(0, 2, 1).reshape(-1, points.shape[1]), log_weight.ravel()


def _either_gaussian(
    usual: Floats, precision: Floats, odds: float, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Split N(x; 0, 1) (1 + odds exp(-precision (x - usual)^2 / 2)) into two Gaussians, and choose by mass.

    Returns the chosen one's mean and standard deviation, and the log of the mass of both.
    """
    share = precision / (1 + precision)
    narrow = odds * np.sqrt(1 - share) * np.exp(-0.5 * share * usual**2)
    chosen = rng.random(narrow.shape) * (1 + narrow) < narrow
    return chosen * share * usual, np.sqrt(1 - chosen * share), np.log1p(narrow)


def _within(low: Floats, high: Floats, quantiles: Floats | float) -> tuple[Floats, Floats]:
    """Quantiles of a standard normal cut to a range, and the log of its mass there, even in the tails."""
    sign = np.where(low + high > 0, -1.0, 1.0)
    upper = log_ndtr(np.maximum(sign * low, sign * high))
    share = -np.expm1(log_ndtr(np.minimum(sign * low, sign * high)) - upper) + 1e-300
    drawn = sign * ndtri_exp(upper + np.log1p(-np.minimum(share * quantiles, 1 - 1e-16)))
    return drawn, upper + np.log(share)
