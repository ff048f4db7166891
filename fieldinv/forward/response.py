"""The response of one layered ground to a disk load, each call choosing its own grids.

Tables are as in `fieldinv.layers`; the radius and the offsets are in m; downward is positive.
"""

import numpy as np
from numpy.typing import ArrayLike

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.compliance import Compliance
from fieldinv.forward.hankel import choose_grid
from fieldinv.forward.synthesis import synthesise
from fieldinv.model.layers import Property
from fieldinv.model.record import MOTION_ORDER, Motion


def static_basin(table: Floats, radius: float, offsets: ArrayLike) -> Floats:
    """Deflection for a unit force (m/N), with the 30 Hz moduli and no damping."""
    return _solve(table, radius, offsets, None, fineness=1.5)[:, 0].real


def harmonic_response(table: Floats, radius: float, offsets: ArrayLike, omega: ArrayLike) -> Complexes:
    """Deflection for a unit force exp(+iwt) (m/N), one row a frequency. Real frequencies need damping."""
    return _solve(table, radius, offsets, np.atleast_1d(np.asarray(omega, dtype=complex)), fineness=2.0).T


def histories(
    table: Floats,
    radius: float,
    offsets: ArrayLike,
    load: Floats,
    sample_rate: float,
    motion: Motion = "deflection",
) -> Floats:
    """The motion under a load history (N) that starts at rest, one row an offset."""
    hysteretic = bool(table[:, Property.DAMPING].any())
    synthesis = synthesise(load, sample_rate, MOTION_ORDER[motion], hysteretic=hysteretic, tolerance=5e-5)
    return synthesis(_solve(table, radius, offsets, synthesis.omega, fineness=1.0))


def _solve(
    table: Floats, radius: float, offsets: ArrayLike, omega: Complexes | None, fineness: float
) -> Complexes:
    table = np.array(table, dtype=float, order="C")
    grid = choose_grid(table, table, radius, np.atleast_1d(np.asarray(offsets, dtype=float)), omega, fineness)
    return Compliance(grid, omega)(table)
