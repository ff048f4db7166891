"""The thin layers' modes, and the surface motion that they make under a uniformly loaded disk.

Equation numbers are those of Mashayekh et al. (2018). Their Hankel functions of k are written here as
modified Bessel functions of ik. The branch cut is then far from every outgoing root, and the scaled
forms cannot overflow.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ive, kve

from fieldinv._base.arrays import Complexes
from fieldinv.forward.thin_layers.mesh import DepthMesh, LayerStack
from fieldinv.forward.thin_layers.sizing import Spread

_BLUR_OVER_ROCK = 1e-7
"""How far from the real axis rounding can put a real root, as Im k / Re k. A judgement: half the digits."""
_BLUR_OVER_HALF_SPACE = 0.02
"""The same for the echo of the matched layers. A judgement: well above that echo."""
_NEGLIGIBLE_DECAY = 30.0
"""A mode that has decayed by exp(-this), 1e-13, between the rim and a sensor is left out."""
_LONG_WAVE = 1e-4
"""Below this kR the printed terms inside the disk cancel, and their limits are used. Both forms have about
eight digits there.
"""


@dataclass(frozen=True)
class Modes:
    """The modes that leave the load, normalised by eq. 13."""

    wavenumbers: Complexes
    """(modes,), 1/m."""
    radial: Complexes
    """(nodes, modes): the radial motion, divided by the wavenumber."""
    vertical: Complexes
    """(nodes, modes)."""


def point_properties(stack: LayerStack, mesh: DepthMesh) -> tuple[Complexes, Complexes, Complexes]:
    """The shear modulus, Lame's constant and the density at each quadrature point, times its weight."""
    shear = stack.shear[mesh.layer] * mesh.weights
    poisson = stack.poisson[mesh.layer]
    return shear, shear * (2 * poisson / (1 - 2 * poisson)), stack.density[mesh.layer] * mesh.weights


def solve_modes(stack: LayerStack, mesh: DepthMesh) -> Modes:
    """Solve (k^2 A + k B + G - w^2 M) U = 0 (eqs 9 to 11), with U^T (2 k A + B) U = 2 k (eq. 13).

    The problem is linear in k^2 once the radial part of U is divided by k. The printed B lacks its lower
    block; B is symmetric.
    """
    shear, lame, density = point_properties(stack, mesh)
    values, slopes = mesh.values, mesh.slopes
    nodes = values.shape[1]
    mass = (values.T * density) @ values
    coupling = (values.T * lame) @ slopes - (slopes.T * shear) @ values
    by_k2, constant = np.zeros((2, 2 * nodes, 2 * nodes), dtype=complex)
    by_k2[:nodes, :nodes] = (values.T * (lame + 2 * shear)) @ values
    by_k2[nodes:, nodes:] = (values.T * shear) @ values
    by_k2[nodes:, :nodes] = coupling.T
    constant[:nodes, :nodes] = (slopes.T * shear) @ slopes - stack.omega**2 * mass
    constant[nodes:, nodes:] = (slopes.T * (lame + 2 * shear)) @ slopes - stack.omega**2 * mass
    constant[:nodes, nodes:] = coupling

    # The wavenumbers span many decades; inverting about their middle keeps digits at both ends.
    sizes = np.abs(mesh.weights)
    shift = np.exp(0.5j) / (sizes.min() * min(sizes.sum(), 1e8 * sizes.min()))
    inverses, vectors = np.linalg.eig(np.linalg.solve(constant + shift * by_k2, by_k2))
    squares = shift - 1 / inverses

    weighted = by_k2 @ vectors
    vectors = vectors / np.sqrt(
        squares * _dots(vectors[:nodes], weighted[:nodes]) + _dots(vectors[nodes:], weighted[nodes:])
    )
    radial, vertical = vectors[:nodes], vectors[nodes:]
    roots = np.sqrt(squares)
    inertia = squares * _dots(radial, mass @ radial) + _dots(vertical, mass @ vertical)
    group_slowness = stack.omega * inertia / roots
    blur = _BLUR_OVER_HALF_SPACE if np.isinf(stack.thickness[-1]) else _BLUR_OVER_ROCK
    sign = _outgoing(roots, group_slowness * stack.omega, blur)
    return Modes(sign * roots, radial, vertical)


def _dots(left: Complexes, right: Complexes) -> Complexes:
    return np.einsum("ij,ij->j", left, right)


def _outgoing(roots: Complexes, rates: Complexes, blur: float) -> Complexes:
    """Of k and -k, take the one that decays away from the load.

    A root on the real axis is judged by where a little damping would move it, which also tells a
    backward wave, whose energy leaves while its crests approach.
    """
    is_real = (np.abs(roots.imag) < blur * roots.real) & (np.abs(rates.imag) < np.abs(rates.real) / 2)
    return np.where(np.where(is_real, -rates.real, roots.imag) > 0, -1 + 0j, 1 + 0j)


def vertical_motion(modes: Modes, spread: Spread) -> Complexes:
    """(offsets,), m/N: downward motion for a unit downward force, sum U_surface^2 q R I1 (eq. 18)."""
    return modes.vertical[0] ** 2 @ vertical_terms(modes.wavenumbers, spread)


def vertical_terms(wavenumbers: Complexes, spread: Spread) -> Complexes:
    """(modes, offsets): q R I1 of eq. 17a, for a unit force on a disk of radius R, so q = 1 / (pi R^2).

    With d = ik, the paper's I1 is I_1(d R) K_0(d r) / d outside the disk, and
    1 / (R d^2) - K_1(d R) I_0(d r) / d inside.
    """
    decay, radius = 1j * wavenumbers[:, None], spread.radius
    waves = _products(decay, spread, 1, 0) / decay
    logarithm = np.log(decay * radius / 2) + np.euler_gamma - 0.5
    long = -radius / 2 * logarithm - spread.offsets**2 / (4 * radius)
    inside = np.where(np.abs(decay) * radius < _LONG_WAVE, long, 1 / (radius * decay**2) - waves)
    terms: Complexes = np.where(spread.offsets < radius, inside, waves)
    return terms / (np.pi * radius)


def vertical_term_slopes(wavenumbers: Complexes, spread: Spread) -> Complexes:
    """(modes, offsets): the derivatives of `vertical_terms` by k^2 (eq. 31, divided by 2k)."""
    decay, radius = 1j * wavenumbers[:, None], spread.radius
    waves = (spread.offsets * _products(decay, spread, 1, 1) - radius * _products(decay, spread, 2, 0)) / 2
    inside = np.where(np.abs(decay) * radius < _LONG_WAVE, radius / 4, waves + 1 / (radius * decay**2))
    slopes: Complexes = np.where(spread.offsets < radius, inside, waves)
    return slopes / (np.pi * radius * decay**2)


def _products(decay: Complexes, spread: Spread, disk_order: int, sensor_order: int) -> Complexes:
    """I(decay x the smaller) K(decay x the larger) of the radius and each offset, of the given orders."""
    decay, offsets, radius = decay.ravel(), spread.offsets, spread.radius
    products = np.zeros((len(decay), len(offsets)), dtype=complex)
    felt = np.outer(decay.real, np.abs(offsets - radius)) < _NEGLIGIBLE_DECAY
    for side, of_disk, of_sensor in ((offsets < radius, kve, ive), (offsets >= radius, ive, kve)):
        mode, sensor = np.nonzero(felt & side)
        if len(mode):
            rate, offset = decay[mode], offsets[sensor]
            scaled = of_disk(disk_order, decay * radius)[mode] * of_sensor(sensor_order, rate * offset)
            exponent = np.abs(rate.real) * np.minimum(offset, radius) - rate * np.maximum(offset, radius)
            products[mode, sensor] = scaled * np.exp(exponent)
    return products
