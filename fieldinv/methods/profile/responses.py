"""A layer table's response at each frequency, with its derivatives, by either of two models.

The exact stiffness integrates over wavenumbers, and needs more of them the less the ground is damped. Thin
layers sum modes, and need no damping at all, but take some thirty times as long on ordinary soil.
"""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.errors import AnalysisError
from fieldinv.forward.compliance import Compliance
from fieldinv.forward.hankel import Grid, choose_grid
from fieldinv.forward.thin_layers.derivatives import ComplianceSlopes, sensitivity
from fieldinv.forward.thin_layers.mesh import stacks_of
from fieldinv.forward.thin_layers.modes import solve_modes
from fieldinv.forward.thin_layers.sizing import Mesher, Spread, complex_length_mesh
from fieldinv.model.layers import Property, shear_modulus

Responder: TypeAlias = Callable[[complex], ComplianceSlopes]
"""Takes an angular frequency, rad/s."""

_FINENESS = 2.6
"""Of the wavenumber grid. Against thin layers, the response then errs by 0.001 % and its derivatives by under
1 %. It is the derivatives that need so fine a grid, since their poles are double.
"""
_BELOW_RESONANCE = 0.8
"""Up to this share of the first resonance over rock, every pole lies far from the real axis."""
_FAR_POLES = 0.2
"""The damping ratio that would put them as far away."""
_ROUNDED = {Property.MODULUS: 4.0, Property.THICKNESS: 2.0, Property.DAMPING: 2**0.25, Property.EXPONENT: 2.0}
"""A grid is chosen for values rounded to powers of these, so that it serves many steps of a search."""


def by_thin_layers(
    table: Floats, spread: Spread, tolerance: float, mesher: Mesher = complex_length_mesh
) -> Responder:
    """Mashayekh et al. (2018), eq. 18. See `forward.thin_layers.sizing` for the tolerance and the mesher."""

    def respond(omega: complex) -> ComplianceSlopes:
        (stack,) = stacks_of(table, omega)
        mesh = mesher(stack, spread, tolerance)
        return sensitivity(stack, mesh, solve_modes(stack, mesh), spread)

    return respond


def by_exact_stiffness(table: Floats, spread: Spread, tolerance: float) -> Responder:
    """Where the damping is too light for any grid, thin layers of this tolerance take over."""
    layers, columns = len(table), [Property.MODULUS, Property.THICKNESS]
    entries = [(layer, column) for column in columns for layer in range(layers)]
    values = np.nan_to_num(table[:, columns].T.ravel(), posinf=0.0)
    low, high = _rounded(table, np.floor), _rounded(table, np.ceil)
    quiet_below = _BELOW_RESONANCE * _first_resonance(table)

    @cache
    def grid_for(octave: int, decay: float, has_waves: bool) -> Grid:
        least = low.copy()
        if not has_waves:
            least[:, Property.DAMPING] = _FAR_POLES
        band: Complexes = 2.0 ** np.array([octave, octave + 1]) - 1j * decay
        return choose_grid(least, high, spread.radius, spread.offsets, band, _FINENESS)

    def respond(omega: complex) -> ComplianceSlopes:
        try:
            grid = grid_for(int(np.floor(np.log2(omega.real))), -omega.imag, abs(omega) > quiet_below)
        except AnalysisError:
            return by_thin_layers(table, spread, tolerance)(omega)
        planes = Compliance(grid, np.array([omega])).with_derivatives(table, entries)[..., 0]
        by_logarithm = planes[1:].T * values
        return ComplianceSlopes(planes[0], by_logarithm[:, :layers], by_logarithm[:, layers:])

    return respond


def _rounded(table: Floats, direction: Callable[[Floats], Floats]) -> Floats:
    rounded = table.copy()
    with np.errstate(divide="ignore"):  # zero and infinity stay as they are
        for column, base in _ROUNDED.items():
            rounded[:, column] = base ** direction(np.log(table[:, column]) / np.log(base))
    return rounded


def _first_resonance(table: Floats) -> float:
    """rad/s: a lower bound, under which no wave travels over rock. Zero over a half-space.

    1 / w^2 is at most the integral over depth of the mass above, over the shear modulus (Dunkerley).
    """
    thickness = table[:, Property.THICKNESS]
    if np.isinf(thickness[-1]) or table[:, [Property.EXPONENT, Property.ALPHA]].any():
        return 0.0  # such layers are softer than their table says at low frequencies, and well damped
    masses = table[:, Property.DENSITY] * thickness
    return float(((np.cumsum(masses) - masses / 2) @ (thickness / shear_modulus(table))) ** -0.5)
