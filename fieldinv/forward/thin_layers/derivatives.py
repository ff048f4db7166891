"""Derivatives of the surface motion by each layer's modulus and thickness.

The motion is a sum over modes of (surface amplitude)^2 x I(k). Lee and Lee (2020, eq. 3) differentiate
each eigenpair. Mashayekh et al. (2018, eqs 32-35) solve a bordered system a mode for multipliers.
Expanded in the modes themselves, both solutions are the same sums over pairs of modes, with
1 / (k_s^2 - k_t^2) between them. So they are computed once, here, at no cost for each further sensor;
the adjoint gradient is this Jacobian applied to the conjugate residual.
"""

from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Complexes
from fieldinv.forward.thin_layers.mesh import DepthMesh, LayerStack
from fieldinv.forward.thin_layers.modes import Modes, point_properties, vertical_term_slopes, vertical_terms
from fieldinv.forward.thin_layers.sizing import Spread


@dataclass(frozen=True)
class ComplianceSlopes:
    """The surface's vertical compliance at one frequency, and its derivatives, all in m/N."""

    compliance: Complexes
    """(offsets,)."""
    by_log_modulus: Complexes
    """(offsets, layers), with Poisson's ratio held fixed."""
    by_log_thickness: Complexes
    """(offsets, layers)."""


def sensitivity(stack: LayerStack, mesh: DepthMesh, modes: Modes, spread: Spread) -> ComplianceSlopes:
    """Differentiate sum U^2 I(k) over the modes: sum d(U^2) I + U^2 d(k^2) dI / d(k^2)."""
    terms = vertical_terms(modes.wavenumbers, spread)
    slopes = vertical_term_slopes(modes.wavenumbers, spread)
    in_layer = (mesh.layer == np.arange(len(stack.thickness))[:, None]).astype(complex)
    by_modulus, by_thickness = (
        ((in_layer @ amplitude) @ terms + (in_layer @ square) @ slopes).T
        for amplitude, square in _eigenpair_derivatives(stack, mesh, modes)
    )
    return ComplianceSlopes(modes.vertical[0] ** 2 @ terms, by_modulus, by_thickness)


def _eigenpair_derivatives(stack: LayerStack, mesh: DepthMesh, modes: Modes) -> tuple[Complexes, Complexes]:
    """Each point's (row's) effect on each mode (column), through its log modulus and its log length.

    Each is a pair: the change of the squared surface amplitude, and that amplitude times the change of k^2.
    """
    squares = modes.wavenumbers**2
    gaps = squares - squares[:, None]
    np.fill_diagonal(gaps, 1)
    between = 1 / gaps
    np.fill_diagonal(between, 0)

    radial, vertical = modes.radial * modes.vertical[0], modes.vertical * modes.vertical[0]
    nodal = np.stack([radial, radial * squares, vertical, vertical * squares])
    nodal = np.stack([nodal, nodal @ between], axis=1)
    u, k2_u, w, k2_w = mesh.values @ nodal
    du, k2_du, dw = mesh.slopes @ nodal[:3]

    shear, lame, density = (values[:, None] for values in point_properties(stack, mesh))
    along = (lame + 2 * shear) * _pairs(k2_u, k2_u) + shear * _pairs(k2_w, w)
    # k^2 / (k^2 - k_s^2) leaves a 1 beside its pole, which sums to zero only for the radial motion.
    along[0] += shear * w[0].sum(axis=1, keepdims=True) * w[0]
    mixed = 2 * (lame * _pairs(k2_u, dw) - shear * _pairs(k2_du, w))
    across = shear * _pairs(du, k2_du) + (lame + 2 * shear) * _pairs(dw, dw)
    inertia = stack.omega**2 * density * (_pairs(u, k2_u) + _pairs(w, w))
    return -(along + mixed + across), across + inertia - along


def _pairs(first: Complexes, second: Complexes) -> Complexes:
    """The simple and double poles of a product of two modal sums, each given with its sum over the gaps."""
    return np.stack([first[0] * second[1] + first[1] * second[0], first[0] * second[0]])
