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
from numpy.typing import NDArray

from fieldinv._base.arrays import Complexes, Floats

_GAUSS = np.sqrt(0.6) * np.array([-1.0, 0.0, 1.0])
_QUADRATIC = (
    np.stack([_GAUSS * (_GAUSS - 1) / 2, 1 - _GAUSS**2, _GAUSS * (_GAUSS + 1) / 2], axis=1),
    np.stack([2 * _GAUSS - 1, -4 * _GAUSS, 2 * _GAUSS + 1], axis=1),
    np.array([5, 8, 5]) / 18,
)
_MIDPOINT = (np.array([[0.5, 0.5]]), np.array([[-1.0, 1.0]]), np.array([1.0]))


@dataclass(frozen=True)
class Stack:
    """Layers at one frequency. The last is a half-space if infinitely thick, or else rests on rock."""

    thickness: Floats
    shear: Complexes
    poisson: Floats
    density: Floats
    omega: complex


@dataclass(frozen=True)
class Mesh:
    """One row a quadrature point and one column a free node; the surface is node 0."""

    values: Complexes
    slopes: Complexes
    weights: Complexes
    layer: NDArray[np.intp]
    """The layer in which each point lies."""

    @property
    def unknowns(self) -> int:
        return 2 * self.values.shape[1]


def build_mesh(lengths: Sequence[Complexes | Floats], quadratic_layers: int = 0) -> Mesh:
    """Join each layer's elements, fixed at the bottom. Those of the first layers are quadratic."""
    counts = [len(layer) for layer in lengths]
    length, layer = np.concatenate(lengths).astype(complex), np.repeat(np.arange(len(counts)), counts)
    split = sum(counts[:quadratic_layers])
    nodes = len(length) + split
    upper = _elements(length[:split], layer[:split], _QUADRATIC, 0, nodes)
    lower = _elements(length[split:], layer[split:], _MIDPOINT, 2 * split, nodes)
    joined: list[NDArray[Any]] = [np.concatenate(pair) for pair in zip(upper, lower, strict=True)]
    return Mesh(*joined)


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
    """The lengths that make a layer of unit thickness carry exp(-s) as its diagonal Pade approximant."""
    coefficients = [comb(count, power) / perm(2 * count, power) for power in range(count, -1, -1)]
    lengths = -2 / np.roots(coefficients).astype(complex)
    # In order of phase the nodes follow a smooth arc, which keeps the modes well conditioned.
    return lengths[np.argsort(np.angle(lengths))]
