"""The static strains and stress at the interfaces of elastic layers under disk loads.

At each wavenumber k the displacements are U(z) J1(kr) outward and W(z) J0(kr) downward. Every layer has
two solutions that decay from its top and two that decay from its bottom, so nothing overflows; the
flexibility of what lies below is carried up, and then the surface's load is carried down. An interface
that slips adds its own flexibility, 1 / K, to the horizontal one.
"""

from collections.abc import Sequence
from math import exp, pi
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import special

from fieldinv._base.arrays import Floats
from fieldinv._base.jit import inlined, kernel
from fieldinv.forward.hankel import gauss_panels
from fieldinv.model.layers import Property, shear_modulus

_Matrix: TypeAlias = tuple[float, float, float, float]

_DECAY = 12.0
"""The integral ends at this k z of the shallowest interface. The rest, about kz exp(-kz), is under 1e-4."""
_SMALL_STRAIN = 20e-6
"""Too little to harm any road."""
_HALF_SPACE = 1e9
"""m: a finite stand-in for an infinite thickness."""


class Interfaces(NamedTuple):
    """Each is (structures, interfaces, points). Extension and tension are positive."""

    hoop: Floats
    """The horizontal strain at right angles to the line of the wheels, just above the interface."""
    vertical: Floats
    """The vertical strain just below the interface."""
    stress: Floats
    """The vertical stress, Pa."""


def at_interfaces(
    tables: Floats,
    radius: float,
    pressure: float,
    points: Sequence[Sequence[float]] = ((0.0,),),
    first: int = 0,
) -> Interfaces:
    """The static response between each layer and the next, summed over the wheels.

    Each quantity is p a times the integral over k of J1(k a), its transform, and J0(k r); for the hoop
    strain, J1(k r) / (k r). Hooke's law, with the lower layer's G and v, gives the vertical strain:

        (stress (1 - 2 v) / (2 G) - v (radial strain + hoop strain)) / (1 - v)

    Parameters
    ----------
    tables : (structures, layers, properties), see `model.layers`
    radius, pressure
        a and p of each wheel, m and Pa.
    points : (points, wheels), m
        The horizontal distance of each point from each wheel. All lie on one line.
    first
        The first interface wanted. The deeper it lies, the fewer wavenumbers are needed.
    """
    thicknesses, poisson = tables[..., Property.THICKNESS], tables[..., Property.POISSON]
    distances = np.array(points, dtype=float)
    depths = np.cumsum(thicknesses[:, :-1], axis=1)[:, first:]
    k, weights = _quadrature(depths.min(), depths.max(), radius + distances.max())
    weights = weights * pressure * radius * special.j1(k * radius)
    kr = k[:, None, None] * distances
    apart = np.maximum(kr, 1e-9)
    on_j0, on_j1 = (weights[:, None] * f.sum(axis=2) for f in (special.j0(kr), special.j1(apart) / apart))
    shear, finite = shear_modulus(tables), np.minimum(thicknesses, _HALF_SPACE)
    properties = np.array([shear, finite, poisson, tables[..., Property.INTERFACE]])
    areal_above, areal, stress = _transforms(properties, k)[:, :, first:]
    below, ratio = shear[:, first + 1 :, None], poisson[:, first + 1 :, None]
    stress = stress @ on_j0
    vertical = (stress * (1 - 2 * ratio) / (2 * below) - ratio * (areal @ on_j0)) / (1 - ratio)
    return Interfaces(areal_above @ on_j1, vertical, stress)


def strain_shift(first: Floats, second: Floats) -> Floats:
    """From one strain to another: ln of their ratio, but their difference where they may change sign."""
    return np.arcsinh(second / _SMALL_STRAIN) - np.arcsinh(first / _SMALL_STRAIN)


def shifted(strain: Floats, shift: Floats) -> Floats:
    """The reverse of `strain_shift`."""
    return _SMALL_STRAIN * np.sinh(np.arcsinh(strain / _SMALL_STRAIN) + shift)


def _quadrature(shallowest: float, deepest: float, reach: float) -> tuple[Floats, Floats]:
    """Panels that double in width until they span half a wave of the Bessel functions."""
    edges = [0.0, 0.03 / max(deepest, reach)]
    while edges[-1] < _DECAY / shallowest:
        edges.append(edges[-1] + min(edges[-1], pi / reach))
    return gauss_panels(np.array(edges), 4)


@inlined
def _times(a: _Matrix, b: _Matrix) -> _Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@inlined
def _plus(a: _Matrix, sign: float, b: _Matrix) -> _Matrix:
    return a[0] + sign * b[0], a[1] + sign * b[1], a[2] + sign * b[2], a[3] + sign * b[3]


@inlined
def _inverse(a: _Matrix) -> _Matrix:
    scale = 1 / (a[0] * a[3] - a[1] * a[2])
    return scale * a[3], -scale * a[1], -scale * a[2], scale * a[0]


@inlined
def _solutions(t: float, size: float, way: float, shear: float, poisson: float) -> tuple[_Matrix, _Matrix]:
    """(kU, kW) and (shear, vertical) stress where t is k times the distance that they have decayed."""
    moved, stressed = size / (2 * shear), -size
    return (
        (moved, moved * t, way * moved, way * moved * (t + 3 - 4 * poisson)),
        (way * stressed, way * stressed * (t + 1 - 2 * poisson), stressed, stressed * (t + 2 - 2 * poisson)),
    )


@inlined
def _through(below: _Matrix, t: float, shear: float, poisson: float) -> tuple[_Matrix, _Matrix]:
    """The flexibility at a layer's top, and the stresses at its bottom for those at its top."""
    decay = exp(-t)
    down_top, down_top_stress = _solutions(0.0, 1.0, 1.0, shear, poisson)
    down_bottom, down_bottom_stress = _solutions(t, decay, 1.0, shear, poisson)
    up_top, up_top_stress = _solutions(t, decay, -1.0, shear, poisson)
    up_bottom, up_bottom_stress = _solutions(0.0, 1.0, -1.0, shear, poisson)
    reflected = _times(
        _inverse(_plus(up_bottom, -1.0, _times(below, up_bottom_stress))),
        _plus(_times(below, down_bottom_stress), -1.0, down_bottom),
    )
    per_stress = _inverse(_plus(down_top_stress, 1.0, _times(up_top_stress, reflected)))
    return (
        _times(_plus(down_top, 1.0, _times(up_top, reflected)), per_stress),
        _times(_plus(down_bottom_stress, 1.0, _times(up_bottom_stress, reflected)), per_stress),
    )


@kernel
def _transforms(properties: Floats, k: Floats) -> Floats:
    """Under a unit pressure: kU, the areal strain, above and below each interface, and the stress on it."""
    shear, thickness, poisson, spring = properties[0], properties[1], properties[2], properties[3]
    count, layers = shear.shape
    found = np.empty((3, count, layers - 1, len(k)))
    kept = np.empty((layers, 7))
    for row in range(count):
        for column in range(len(k)):
            flexibility = (0.0, 0.0, 0.0, 0.0)
            for layer in range(layers - 1, -1, -1):
                t = min(k[column] * thickness[row, layer], 60.0)
                slip = k[column] / spring[row, layer] if spring[row, layer] > 0 else 0.0
                below = (flexibility[0] - slip, flexibility[1], flexibility[2], flexibility[3])
                flexibility, carried = _through(below, t, shear[row, layer], poisson[row, layer])
                kept[layer, 0], kept[layer, 1], kept[layer, 6] = flexibility[0], flexibility[1], slip
                kept[layer, 2], kept[layer, 3], kept[layer, 4], kept[layer, 5] = carried
            shear_stress, normal_stress = 0.0, -1.0
            for layer in range(layers - 1):
                shear_stress, normal_stress = (
                    kept[layer, 2] * shear_stress + kept[layer, 3] * normal_stress,
                    kept[layer, 4] * shear_stress + kept[layer, 5] * normal_stress,
                )
                areal = kept[layer + 1, 0] * shear_stress + kept[layer + 1, 1] * normal_stress
                found[0, row, layer, column] = areal - kept[layer, 6] * shear_stress
                found[1, row, layer, column] = areal
                found[2, row, layer, column] = normal_stress
    return found
