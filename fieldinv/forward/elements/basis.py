"""Lagrange polynomials on an element's side, -1 to 1, whose nodes are also its quadrature points.

That choice makes the mass matrix diagonal. Elements on the axis take the rule for the weight 1 + x,
which gives the nodes at zero radius a mass.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from fieldinv._base.arrays import Floats

ORDER = 4
NODES = ORDER + 1


class Basis(NamedTuple):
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
