"""Elements through the depth, described by their quadrature points.

Quadratic elements (Mashayekh et al. 2018) have three points each. Complex-length elements and
perfectly matched discrete layers (Lee and Lee 2020) are linear with one point, the middle. Such an
element carries exp(-s l) as (1 - s l/2) / (1 + s l/2) and leaves the impedance of its material
exact whatever its length l, so the lengths are chosen for the product alone, and may be complex.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import comb, perm
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.materials import shear_moduli
from fieldinv.model.layers import Property

_GAUSS = np.sqrt(0.6) * np.array([-1.0, 0.0, 1.0])
_QUADRATIC = (
    np.stack([_GAUSS * (_GAUSS - 1) / 2, 1 - _GAUSS**2, _GAUSS * (_GAUSS + 1) / 2], axis=1),
    np.stack([2 * _GAUSS - 1, -4 * _GAUSS, 2 * _GAUSS + 1], axis=1),
    np.array([5, 8, 5]) / 18,
)
"""At each Gauss point (row) of a unit element: the shape functions, their slopes, and the weight."""
_MIDPOINT = (np.array([[0.5, 0.5]]), np.array([[-1.0, 1.0]]), np.array([1.0]))
"""The same for a linear element with one point."""


@dataclass(frozen=True)
class LayerStack:
    """Layers at one frequency; each array is (layers,), in SI.

    The last layer is a half-space if it is infinitely thick, and otherwise rests on rock.
    """

    thickness: Floats
    shear: Complexes
    """The complex shear modulus at `omega` (rad/s)."""
    poisson: Floats
    density: Floats
    omega: complex


@dataclass(frozen=True)
class DepthMesh:
    """The elements' shape functions at their quadrature points. The surface is node 0."""

    values: Complexes
    """(points, free nodes)."""
    slopes: Complexes
    """(points, free nodes), by depth, 1/m."""
    weights: Complexes
    """(points,), m."""
    layer: NDArray[np.intp]
    """(points,): the layer in which each lies."""

    @property
    def unknowns(self) -> int:
        return 2 * self.values.shape[1]


def stacks_of(table: Floats, omegas: ArrayLike) -> list[LayerStack]:
    """A layer table at each angular frequency (rad/s; not zero, and complex under an exponential window)."""
    each = np.atleast_1d(np.asarray(omegas, dtype=complex))
    thickness, poisson, density = table[:, [Property.THICKNESS, Property.POISSON, Property.DENSITY]].T
    return [
        LayerStack(thickness, shear, poisson, density, omega)
        for shear, omega in zip(shear_moduli(table, each).T, each, strict=True)
    ]


def build_mesh(lengths: Sequence[Complexes | Floats], quadratic_layers: int = 0) -> DepthMesh:
    """Join the elements, fixed at the bottom.

    Parameters
    ----------
    lengths
        For each layer, those of its elements, m.
    quadratic_layers
        How many layers, from the top, have quadratic elements; the rest have linear ones.
    """
    counts = [len(layer) for layer in lengths]
    length, layer = np.concatenate(lengths).astype(complex), np.repeat(np.arange(len(counts)), counts)
    split = sum(counts[:quadratic_layers])
    nodes = len(length) + split
    upper = _elements(length[:split], layer[:split], _QUADRATIC, 0, nodes)
    lower = _elements(length[split:], layer[split:], _MIDPOINT, 2 * split, nodes)
    joined: list[NDArray[Any]] = [np.concatenate(pair) for pair in zip(upper, lower, strict=True)]
    return DepthMesh(*joined)


def _elements(
    length: Complexes, layer: NDArray[np.intp], rule: tuple[Floats, Floats, Floats], first: int, nodes: int
) -> tuple[Complexes, Complexes, Complexes, NDArray[np.intp]]:
    shapes, derivatives, weights = rule
    points, size = shapes.shape
    rows = np.arange(len(length) * points).reshape(-1, points, 1)
    columns = first + (size - 1) * np.arange(len(length))[:, None, None] + np.arange(size)
    values, slopes = np.zeros((2, rows.size, nodes + 1), dtype=complex)
    values[rows, columns] = shapes
    slopes[rows, columns] = derivatives / length[:, None, None]
    return values[:, :-1], slopes[:, :-1], np.outer(length, weights).ravel(), np.repeat(layer, points)


@cache
def pade_lengths(count: int) -> Complexes:
    """The lengths that make a layer of unit thickness carry exp(-s) as its diagonal Pade approximant.

    That is P(-s) / P(s), and P(s) = product of (1 + s l / 2) when each l is -2 over a root of P.
    """
    coefficients = [comb(count, power) / perm(2 * count, power) for power in range(count, -1, -1)]
    lengths = -2 / np.roots(coefficients).astype(complex)
    # In order of phase the nodes follow a smooth arc, which keeps the modes well conditioned.
    return lengths[np.argsort(np.angle(lengths))]
