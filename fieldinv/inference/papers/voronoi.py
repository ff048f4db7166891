"""Voronoi cells in the unit cube: random points within them, and a posterior approximated on them."""

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.inference.papers.mixture import Mixture, log_total

_SWEEPS = 2
"""Of a walker along every axis. A judgement: after two it has forgotten the site."""


def draw_in_cells(sites: Floats, count: int, metric: Floats, rng: np.random.Generator) -> Floats:
    """A point in the cell of each of the first `count` sites, distances being whitened by this covariance.

    A walker goes along each axis in turn to a uniform place between the cell's walls, which are found
    without building the diagram (Sambridge 1999).
    """
    variances, axes = np.linalg.eigh(metric)
    directions = (axes * np.sqrt(variances)).T
    white = (sites - sites[0]) @ (axes / np.sqrt(variances))
    walkers, own = sites[:count].copy(), white[:count]
    # How much farther each site is from each walker than the walker's own, in squared distance.
    margins = ((white - own[:, None]) ** 2).sum(axis=-1)
    for axis in np.tile(np.arange(len(directions)), _SWEEPS):
        closing = 2 * (white[:, axis] - own[:, axis, None])
        faces = np.broadcast_to(directions[axis], walkers.shape)
        rates, room = np.hstack([closing, faces, -faces]), np.hstack([margins, 1 - walkers, walkers])
        reach = np.maximum(room, 0) / np.where(rates == 0, 1, rates)
        low, high = (
            reach.max(1, where=rates < 0, initial=-np.inf),
            reach.min(1, where=rates > 0, initial=np.inf),
        )
        step = (low + (high - low) * rng.random(count))[:, None]
        walkers += step * directions[axis]
        margins -= step * closing
    return np.clip(walkers, 0, 1)


class Approximation:
    """The posterior anywhere, from its value at the nearest site (Hadidi 4-18).

    Cells that are flat, as the thesis has them, spill probability far off a narrow ridge. So distance is
    measured where the ridge is straight and round, and in each cell the density has the mixture's shape,
    scaled to be exact at the site.
    """

    def __init__(self, shape: Mixture, sites: Floats, costs: Floats) -> None:
        from scipy.spatial import KDTree

        self._shape = shape
        self._trees = [KDTree(straight) for straight in shape.straightened(sites)]
        self._excess = costs + shape.log_density(sites)

    def costs(self, points: Floats) -> Floats:
        """Minus the log density at each row."""
        parts, straight = self._shape.log_parts(points), self._shape.straightened(points)
        owners, excess = parts.argmax(axis=0), np.empty(len(points))
        for owner in np.unique(owners):
            owned = owners == owner
            excess[owned] = self._excess[self._trees[owner].query(straight[owner, owned])[1]]
        return excess - log_total(parts)
