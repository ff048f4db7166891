"""A mesh's nodes: their volumes and derivatives, and the surface nodes behind the load and the sensors.

Volumes, areas and forces are for one radian around the axis.
"""

from typing import NamedTuple

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.forward.elements.basis import AXIAL, NODES, PLAIN
from fieldinv.forward.elements.stepping import Surface

_DERIVATIVES = np.stack([AXIAL.derivative, PLAIN.derivative], axis=-1)


class Grid(NamedTuple):
    """Arrays end in the axes (node row, node column, element), or in the last of them."""

    across: Floats
    shape: Floats
    """2 / height, the row's slope, 1 / radius, and 1 on the axis."""
    volume: Floats
    side: Floats
    """The area that a node has on the outer edge of the mesh."""
    base: Floats
    """The area that it has on the bottom."""
    size: Floats
    """Each element's longer side."""


def lay_grid(radii: Floats, depths: Floats) -> Grid:
    """Place the nodes between corners at `radii` (columns) and `depths` (rows, columns)."""
    rows, columns = len(depths) - 1, len(radii) - 1
    column, row = np.divmod(np.arange(rows * columns), rows)
    axial = column == 0
    width = np.diff(radii)[column]
    out = (1 + np.where(axial, AXIAL.points[:, None], PLAIN.points[:, None])) / 2
    down = (1 + PLAIN.points[:, None, None]) / 2
    radius = radii[column] + out * width
    inner, outer = (
        depths[row, c] + down * (depths[row + 1, c] - depths[row, c]) for c in (column, column + 1)
    )
    depth = inner + out * (outer - inner)
    height = depth[-1] - depth[0]
    ring = np.where(axial, AXIAL.weights[:, None] * width / 2, PLAIN.weights[:, None] * radius) * width / 2
    upright = PLAIN.weights[:, None, None] * height / 2
    side, base = np.zeros_like(depth), np.zeros_like(depth)
    side[:, -1] = upright[:, -1] * radii[-1] * (column == columns - 1)
    base[-1] = ring * (row == rows - 1)
    curvature = np.divide(1, radius, out=np.zeros_like(radius), where=radius > 0)
    return Grid(
        across=_DERIVATIVES[..., np.minimum(column, 1)] * 2 / width,
        shape=np.stack(np.broadcast_arrays(2 / height, (outer - inner) / width, curvature, radius == 0)),
        volume=upright * ring,
        side=side,
        base=base,
        size=np.maximum(width, height.max(axis=0)),
    )


def sensors_at(radii: Floats, rows: int, offsets: Floats) -> Surface:
    """Interpolate the surface at `offsets`."""
    column = np.searchsorted(radii, offsets, side="right") - 1
    x = 2 * (offsets - radii[column]) / np.diff(radii)[column] - 1
    return Surface(column * rows, np.where(column[:, None] == 0, AXIAL.at(x), PLAIN.at(x)))


def plate_of(radii: Floats, rows: int, radius: float) -> Surface:
    """Spread one newton evenly over a disc."""
    x, weights = np.polynomial.legendre.leggauss(NODES)
    edges = np.append(radii[radii < radius], radius)
    half = np.diff(edges)[:, None] / 2
    points = edges[:-1, None] + half * (1 + x)
    under = sensors_at(radii, rows, points.ravel())
    forces = under.weights * (half * weights * points).reshape(-1, 1) / (np.pi * radius**2)
    return Surface(under.element[::NODES].copy(), forces.reshape(-1, NODES, NODES).sum(axis=1))
