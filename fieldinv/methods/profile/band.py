"""What is reported of the posterior: a profile in slices, its band, and how deep the data see."""

from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.methods.profile.ground import Ground, Profile
from fieldinv.methods.profile.layerings import DRIFTS, Layerings, Linearised
from fieldinv.model.result import NORMAL_90, Slice

_ALIKE = 0.01
"""Neighbouring slices are joined while their log moduli, and their bands, differ by less than this."""


@dataclass(frozen=True)
class Resolution:
    depth: float
    """Below this, halving or doubling every modulus would go unnoticed, m."""
    numbers: float
    """How many independent numbers about the profile the data fix."""


def resolution(linearised: Linearised) -> Resolution:
    """What the data say of each step in modulus, once the cells above it have adjusted."""
    cells = len(linearised.cells.log_moduli)
    deviations = np.full(cells, DRIFTS[-1] / np.sqrt(cells))
    deviations[0] = 3.0
    scaled = linearised.jacobian[:, :cells] * deviations
    left = np.diag(np.linalg.qr(np.vstack([scaled, np.eye(cells)]), mode="r")) ** 2 - 1
    noticed = np.flatnonzero(left / deviations**2 * np.log(2) ** 2 > NORMAL_90**2)
    edges = linearised.ground.edges(linearised.cells.interfaces)
    strengths = np.linalg.svd(scaled, compute_uv=False) ** 2
    return Resolution(float(edges[noticed.max(initial=-1) + 1]), float((strengths / (1 + strengths)).sum()))


def mean_profile(layerings: Layerings) -> Profile:
    """The mean of the draws' log moduli, on cells that are finer where an interface wanders."""
    linearised = layerings.linearised
    ground, fit = linearised.ground, linearised.fit
    wander = np.outer(layerings.shifts.std(axis=0), [-1.0, 1.0])
    wide = (
        np.abs(np.diff(fit.log_moduli)) * wander[:, 1] > _ALIKE * ground.depth_per_level(fit.interfaces) / 10
    )
    cuts = linearised.cells.interfaces
    for extra in (fit.interfaces[:, None] + wander)[wide].ravel():
        if 0 < extra < ground.depth and np.abs(ground.edges(cuts) - extra).min() > 2e-3 * extra:
            cuts = np.sort(np.append(cuts, extra))
    return Profile(cuts, layerings.at(ground.middles(cuts)).mean(axis=0), fit.losses)


def slices(profile: Profile, cuts: Floats, draws: Floats, ground: Ground) -> tuple[Slice, ...]:
    """A profile with the central 90 % of the draws, which have a column for each cell between the cuts."""
    values = profile.at(ground.middles(cuts))
    low, high = np.percentile(draws, [5, 95], axis=0)
    cells = np.column_stack([values, np.minimum(low, values), np.maximum(high, values)])
    firsts = [0]
    for index, cell in enumerate(cells):
        if (np.abs(cell - cells[firsts[-1]]) > [_ALIKE, 3 * _ALIKE, 3 * _ALIKE]).any():
            firsts.append(index)
    edges, joined = ground.edges(cuts), []
    for first, end in zip(firsts, [*firsts[1:], len(cells)], strict=True):
        mean = np.average(cells[first:end], axis=0, weights=np.diff(edges[first : end + 1]))
        joined.append(Slice(float(edges[first]), float(edges[end]), *np.exp(mean).tolist()))
    return tuple(joined)
