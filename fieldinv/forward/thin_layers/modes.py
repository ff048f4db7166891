"""The thin-layer eigenproblem (Mashayekh et al. 2018, eqs 9-13).

(k^2 A + k B + G - w^2 M) U = 0 is linear in k^2 once the radial part of U is divided by k.
"""

from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Complexes
from fieldinv.forward.thin_layers.mesh import Mesh, Stack

# How far from the real axis rounding, or the echo of matched layers, can put a real root.
_BLUR_OVER_ROCK = 1e-7
_BLUR_OVER_HALF_SPACE = 0.02


@dataclass(frozen=True)
class Modes:
    """The modes that leave the load, one a column, normalised by eq. 13."""

    wavenumbers: Complexes
    radial: Complexes
    """The radial motion of each node, divided by the wavenumber."""
    vertical: Complexes
    group_slowness: Complexes
    """The derivative of the wavenumber by the angular frequency, the moduli held fixed."""


def point_properties(stack: Stack, mesh: Mesh) -> tuple[Complexes, Complexes, Complexes]:
    """The shear modulus, Lame's constant and the density at each quadrature point, times its weight."""
    shear = stack.shear[mesh.layer] * mesh.weights
    poisson = stack.poisson[mesh.layer]
    return shear, shear * (2 * poisson / (1 - 2 * poisson)), stack.density[mesh.layer] * mesh.weights


def solve_modes(stack: Stack, mesh: Mesh) -> Modes:
    shear, lame, density = point_properties(stack, mesh)
    values, slopes = mesh.values, mesh.slopes
    nodes = values.shape[1]
    mass = (values.T * density) @ values
    coupling = (values.T * lame) @ slopes - (slopes.T * shear) @ values
    lead, rest = np.zeros((2, 2 * nodes, 2 * nodes), dtype=complex)
    lead[:nodes, :nodes] = (values.T * (lame + 2 * shear)) @ values
    lead[nodes:, nodes:] = (values.T * shear) @ values
    lead[nodes:, :nodes] = coupling.T
    rest[:nodes, :nodes] = (slopes.T * shear) @ slopes - stack.omega**2 * mass
    rest[nodes:, nodes:] = (slopes.T * (lame + 2 * shear)) @ slopes - stack.omega**2 * mass
    rest[:nodes, nodes:] = coupling

    # The wavenumbers span many decades; inverting about their middle keeps digits at both ends.
    sizes = np.abs(mesh.weights)
    shift = np.exp(0.5j) / (sizes.min() * min(sizes.sum(), 1e8 * sizes.min()))
    inverses, vectors = np.linalg.eig(np.linalg.solve(rest + shift * lead, lead))
    squares = shift - 1 / inverses

    pushed = lead @ vectors
    vectors = vectors / np.sqrt(
        squares * _dots(vectors[:nodes], pushed[:nodes]) + _dots(vectors[nodes:], pushed[nodes:])
    )
    radial, vertical = vectors[:nodes], vectors[nodes:]
    roots = np.sqrt(squares)
    slowness = (
        stack.omega * (squares * _dots(radial, mass @ radial) + _dots(vertical, mass @ vertical)) / roots
    )
    blur = _BLUR_OVER_HALF_SPACE if np.isinf(stack.thickness[-1]) else _BLUR_OVER_ROCK
    sign = _outgoing(roots, slowness * stack.omega, blur)
    return Modes(sign * roots, radial, vertical, sign * slowness)


def _dots(left: Complexes, right: Complexes) -> Complexes:
    return np.einsum("ij,ij->j", left, right)


def _outgoing(roots: Complexes, rates: Complexes, blur: float) -> Complexes:
    """Of k and -k, take the one that decays away from the load.

    A root on the real axis is judged by where a little damping would move it, which also tells a
    backward wave, whose energy leaves while its crests approach.
    """
    is_real = (np.abs(roots.imag) < blur * roots.real) & (np.abs(rates.imag) < np.abs(rates.real) / 2)
    return np.where(np.where(is_real, -rates.real, roots.imag) > 0, -1 + 0j, 1 + 0j)
