"""A mesh's nodes: their polynomials, volumes and derivatives, and those behind the load and the sensors.

An element's nodes are also its quadrature (Lobatto) points, which makes the mass matrix diagonal. Elements
on the axis take the rule for the weight 1 + x, which gives the nodes at zero radius a mass. Volumes, areas
and forces are for one radian around the axis.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike, NDArray

from fieldinv._base.arrays import Floats
from fieldinv.forward.hankel import gauss_panels

ORDER = 4
"""Of the polynomials. A judgement: one element then carries a whole wavelength, and higher orders shorten the
time step.
"""
NODES = ORDER + 1


class Basis(NamedTuple):
    """Lagrange polynomials on an element's side, from -1 to 1."""

    points: Floats
    weights: Floats
    coefficients: Floats
    """One column of Legendre coefficients for each node's polynomial."""

    def at(self, x: ArrayLike) -> Floats:
        """Every node's polynomial (last axis) at each x."""
        return legendre.legvander(np.asarray(x, dtype=float), ORDER) @ self.coefficients

    @property
    def derivative(self) -> Floats:
        """The slope at each node (rows) of each node's polynomial (columns)."""
        return legendre.legvander(self.points, ORDER - 1) @ legendre.legder(self.coefficients)


def _lobatto(axial: bool) -> Basis:
    top = legendre.Legendre.basis(ORDER)
    if axial:
        top = (top + legendre.Legendre.basis(ORDER + 1)) // legendre.Legendre([1, 1])
    points = np.concatenate([[-1.0], np.sort(top.deriv().roots().real), [1.0]])
    coefficients = np.linalg.inv(legendre.legvander(points, ORDER))
    weights = 2 * coefficients[0] + (2 / 3 * coefficients[1] if axial else 0)
    return Basis(points, weights, coefficients)


PLAIN = _lobatto(axial=False)
AXIAL = _lobatto(axial=True)
_DERIVATIVES = np.stack([AXIAL.derivative, PLAIN.derivative], axis=-1)


class Surface(NamedTuple):
    """Weighted sums over the top nodes of elements: the load, or the sensors."""

    element: NDArray[np.intp]
    weights: Floats


class NodeGrid(NamedTuple):
    """Arrays are in SI, and end in the axes (node row, node column, element), or in the last of them."""

    across: Floats
    """The derivative by radius along a row of nodes: (at node, of node, element)."""
    shape: Floats
    """2 / height, the row's slope, 1 / radius, and 1 on the axis."""
    volume: Floats
    side: Floats
    """The area that a node has on the outer edge of the mesh."""
    base: Floats
    """The area that it has on the bottom."""
    size: Floats
    """Each element's longer side."""


def lay_grid(radii: Floats, depths: Floats) -> NodeGrid:
    """Place the nodes between the elements' corners.

    Parameters
    ----------
    radii : (columns + 1,), m
    depths : (rows + 1, columns + 1), m
    """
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
    side[:, -1] = np.where(column == columns - 1, upright[:, -1] * radii[-1], 0)
    base[-1] = np.where(row == rows - 1, ring, 0)
    per_radius = np.divide(1, radius, out=np.zeros_like(radius), where=radius > 0)
    return NodeGrid(
        across=_DERIVATIVES[..., np.minimum(column, 1)] * 2 / width,
        shape=np.stack(np.broadcast_arrays(2 / height, (outer - inner) / width, per_radius, radius == 0)),
        volume=upright * ring,
        side=side,
        base=base,
        size=np.maximum(width, height.max(axis=0)),
    )


def sensors_at(radii: Floats, rows: int, offsets: Floats) -> Surface:
    """Interpolate the surface at `offsets` (m), on a mesh of so many rows."""
    column = np.searchsorted(radii, offsets, side="right") - 1
    x = 2 * (offsets - radii[column]) / np.diff(radii)[column] - 1
    return Surface(column * rows, np.where(column[:, None] == 0, AXIAL.at(x), PLAIN.at(x)))


def plate_of(radii: Floats, rows: int, radius: float) -> Surface:
    """Spread one newton evenly over a disk of this radius (m)."""
    points, widths = gauss_panels(np.append(radii[radii < radius], radius), NODES)
    under = sensors_at(radii, rows, points)
    forces = under.weights * (widths * points)[:, None] / (np.pi * radius**2)
    return Surface(under.element[::NODES].copy(), forces.reshape(-1, NODES, NODES).sum(axis=1))
