"""The loops over eight-node ring elements, each integrated at four points, which keeps wet soil from locking.

Strains are radial, hoop, vertical and shear (r z), with extension positive. An element's `elasticity` is
c11, c12, c13, c33 and c44 of a cross-anisotropic solid whose vertical modulus is 1. Its `geometry` is its
inner radius, width and height, m. Its `freedoms` number each node's outward and downward displacement, with
the last number for all that are held. Arrays are (elements, ...), and then (points, ...) where they vary so.
"""

from math import exp, log, pi, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv._base.jit import inlined, kernel

Integers = NDArray[np.int64]
Numbers = NDArray[Any]
"""Real or complex."""

ATMOSPHERE = 101_325.0
"""pa, Pa."""
_CONFINED = 0.35
"""The strain at which soil softens grows as this power of its confinement (Darendeli 2001)."""
NODES = np.array([(-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1)])
POINTS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) / sqrt(3)
"""Outward and downward, from -1 to 1 across an element."""


def _monomials(x: Floats, y: Floats) -> Floats:
    return np.stack([x**0, x, y, x * x, x * y, y * y, x * x * y, x * y * y], axis=-1)


def shapes(x: Floats, y: Floats) -> Floats:
    """(places, nodes): each node's share in the displacement at these places in an element."""
    return _monomials(x, y) @ np.linalg.inv(_monomials(*NODES.T))


SHAPES = shapes(*POINTS.T)
# Central differences are exact, since each shape is quadratic along either axis.
_OUTWARD, _DOWNWARD = (shapes(*(POINTS + way).T) - shapes(*(POINTS - way).T) for way in np.eye(2))


@inlined
def _ring(geometry: Floats, element: int, point: int) -> tuple[float, float, float, float]:
    """One over the point's radius, the element's width and its height; and the point's volume."""
    width, height = geometry[element, 1], geometry[element, 2]
    radius = geometry[element, 0] + width * (1 + POINTS[point, 0]) / 2
    return 1 / radius, 1 / width, 1 / height, pi / 2 * radius * width * height


@inlined
def _hooke(
    elasticity: Floats, element: int, scale: float, radial: float, hoop: float, vertical: float, shear: float
) -> tuple[float, float, float, float]:
    c11, c12, c13 = elasticity[element, 0], elasticity[element, 1], elasticity[element, 2]
    return (
        scale * (c11 * radial + c12 * hoop + c13 * vertical),
        scale * (c12 * radial + c11 * hoop + c13 * vertical),
        scale * (c13 * (radial + hoop) + elasticity[element, 3] * vertical),
        scale * elasticity[element, 4] * shear,
    )


@kernel
def strains(geometry: Floats, freedoms: Integers, displacements: Floats) -> Floats:
    """(elements, points, 4)"""
    found = np.empty((len(geometry), 4, 4))
    for element in range(len(geometry)):
        for point in range(4):
            per_radius, per_width, per_height, _ = _ring(geometry, element, point)
            radial = hoop = vertical = shear = 0.0
            for node in range(8):
                out, down = (
                    displacements[freedoms[element, 2 * node]],
                    displacements[freedoms[element, 2 * node + 1]],
                )
                by_r, by_z = _OUTWARD[point, node] * per_width, _DOWNWARD[point, node] * per_height
                radial += by_r * out
                hoop += SHAPES[point, node] * per_radius * out
                vertical += by_z * down
                shear += by_z * out + by_r * down
            found[element, point, 0], found[element, point, 1] = radial, hoop
            found[element, point, 2], found[element, point, 3] = vertical, shear
    return found


@kernel
def resistance(
    geometry: Floats, freedoms: Integers, elasticity: Floats, moduli: Floats, strain: Floats, size: int
) -> Floats:
    """(size,), N: the forces on the nodes that hold these strains."""
    forces = np.zeros(size)
    for element in range(len(geometry)):
        for point in range(4):
            per_radius, per_width, per_height, volume = _ring(geometry, element, point)
            own, scale = strain[element, point], moduli[element, point] * volume
            radial, hoop, vertical, shear = _hooke(elasticity, element, scale, own[0], own[1], own[2], own[3])
            for node in range(8):
                by_r, by_z = _OUTWARD[point, node] * per_width, _DOWNWARD[point, node] * per_height
                outward = by_r * radial + SHAPES[point, node] * per_radius * hoop + by_z * shear
                forces[freedoms[element, 2 * node]] += outward
                forces[freedoms[element, 2 * node + 1]] += by_z * vertical + by_r * shear
    return forces


@kernel
def stiffnesses(geometry: Numbers, elasticity: Floats, moduli: Floats) -> Numbers:
    """(elements, 16, 16), N/m. Lengths may be complex, and the matrices then are."""
    found = np.empty((len(geometry), 16, 16), geometry.dtype)
    strain, stress = np.zeros((16, 16), geometry.dtype), np.zeros((16, 16), geometry.dtype)
    for element in range(len(geometry)):
        for point in range(4):
            per_radius, per_width, per_height, volume = _ring(geometry, element, point)
            row, scale = 4 * point, moduli[element, point] * volume
            for node in range(8):
                by_r, by_z = _OUTWARD[point, node] * per_width, _DOWNWARD[point, node] * per_height
                strain[row, 2 * node], strain[row + 3, 2 * node] = by_r, by_z
                strain[row + 1, 2 * node] = SHAPES[point, node] * per_radius
                strain[row + 2, 2 * node + 1], strain[row + 3, 2 * node + 1] = by_z, by_r
            for j in range(16):
                own = strain[row, j], strain[row + 1, j], strain[row + 2, j], strain[row + 3, j]
                stress[row, j], stress[row + 1, j], stress[row + 2, j], stress[row + 3, j] = _hooke(
                    elasticity, element, scale, own[0], own[1], own[2], own[3]
                )
        np.dot(strain.T, stress, found[element])
    return found


@kernel
def loaded_shapes(geometry: Numbers, elasticity: Floats, shapes: Numbers) -> tuple[Numbers, Numbers]:
    """The strains of some shapes, and their stresses at unit modulus times each point's volume.

    Parameters
    ----------
    shapes : (elements, 16, shapes)

    Returns
    -------
    Each is (elements, points, 4, shapes).
    """
    strain, stress = np.zeros((2, len(geometry), 4, 4, shapes.shape[2]), shapes.dtype)
    for element in range(len(geometry)):
        for point in range(4):
            per_radius, per_width, per_height, volume = _ring(geometry, element, point)
            e, s = strain[element, point], stress[element, point]
            for n in range(shapes.shape[2]):
                out_by_r = out_by_z = down_by_r = down_by_z = moved = 0j
                for node in range(8):
                    out, down = shapes[element, 2 * node, n], shapes[element, 2 * node + 1, n]
                    out_by_r += _OUTWARD[point, node] * out
                    out_by_z += _DOWNWARD[point, node] * out
                    down_by_r += _OUTWARD[point, node] * down
                    down_by_z += _DOWNWARD[point, node] * down
                    moved += SHAPES[point, node] * out
                e[0, n], e[1, n], e[2, n] = out_by_r * per_width, moved * per_radius, down_by_z * per_height
                e[3, n] = out_by_z * per_height + down_by_r * per_width
                s[0, n], s[1, n], s[2, n], s[3, n] = _hooke(
                    elasticity, element, volume, e[0, n], e[1, n], e[2, n], e[3, n]
                )
    return strain, stress


@kernel
def banded(matrices: Numbers, freedoms: Integers, size: int, above: int, below: int) -> Numbers:
    """The elements' matrices added up, transposed from LAPACK's band with so many rows about the diagonal."""
    found = np.zeros((size - 1, above + 1 + below), matrices.dtype)
    for element in range(len(matrices)):
        for i in range(16):
            for j in range(0 if above else i, 16):
                column, row = freedoms[element, i], freedoms[element, j]
                if max(column, row) < size - 1:
                    found[column, above + row - column] += matrices[element, i, j]
    return found


@kernel
def resilience(
    geometry: Floats, elasticity: Floats, moduli: Floats, strain: Floats, at_rest: Floats, laws: Floats
) -> tuple[Floats, Floats, Floats]:
    """What the law of `statics` makes of the stress at each point.

    Parameters
    ----------
    at_rest : (elements, points, 4), Pa
        The vertical and the horizontal stress of the layers' weight, the suction, and the least stress.
    laws : (elements, 3)
        k2, k3 and the softening.

    Returns
    -------
    ln(Mr / k1); twice the energy stored, times the modulus; and d ln(Mr) / d ln(stress) through the shear.
    """
    logarithms, energies, yielding = np.zeros((3, len(geometry), 4))
    for element in range(len(geometry)):
        k2, k3, softening = laws[element, 0], laws[element, 1], laws[element, 2]
        for point in range(4):
            e, modulus, rest = strain[element, point], moduli[element, point], at_rest[element, point]
            radial, hoop, vertical, shear = _hooke(elasticity, element, modulus, e[0], e[1], e[2], e[3])
            work = radial * e[0] + hoop * e[1] + vertical * e[2] + shear * e[3]
            energies[element, point] = work * modulus * _ring(geometry, element, point)[3]
            if k2 == 0 and k3 == 0 and softening == 0:
                continue
            radial, hoop, vertical = rest[1] - radial, rest[1] - hoop, rest[0] - vertical
            mean, reach = (radial + vertical) / 2, sqrt((radial - vertical) ** 2 / 4 + shear**2)
            major, minor, third = max(mean + reach, rest[3]), max(mean - reach, rest[3]), max(hoop, rest[3])
            log_bulk = log((major + minor + third + 3 * rest[2]) / ATMOSPHERE)
            octahedral = sqrt((major - minor) ** 2 + (minor - third) ** 2 + (third - major) ** 2) / 3
            squares = (e[0] - e[1]) ** 2 + (e[1] - e[2]) ** 2 + (e[2] - e[0]) ** 2 + 1.5 * e[3] ** 2
            logarithms[element, point] = (
                k2 * log_bulk
                + k3 * log(1 + octahedral / ATMOSPHERE)
                - log(1 + softening * 2 / 3 * sqrt(squares) * exp(-_CONFINED * log_bulk))
            )
            yielding[element, point] = k3 * octahedral / (ATMOSPHERE + octahedral)
    return logarithms, energies, yielding
