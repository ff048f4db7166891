"""The response of one layered ground to a disk load, each call choosing its own grids.

Tables are as in `model.layers`; the radius and the offsets are in m; downward is positive. The method is in
`stiffness`, `hankel` and `synthesis`. Speed matters less here than in a search, so the grids are finer.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.compliance import Compliance
from fieldinv.forward.hankel import choose_grid
from fieldinv.forward.synthesis import synthesise
from fieldinv.model.layers import Property
from fieldinv.model.record import MOTION_ORDER, Motion


def static_basin(table: Floats, radius: float, offsets: ArrayLike, is_rigid: bool = False) -> Floats:
    """(offsets,), m/N: the deflection for a unit force, with the 30 Hz moduli and no damping."""
    return _solve(table, radius, offsets, None, 1.5, is_rigid)[:, 0].real


def harmonic_response(table: Floats, radius: float, offsets: ArrayLike, omega: ArrayLike) -> Complexes:
    """(frequencies, offsets), m/N: the deflection for a unit force exp(+iwt).

    `omega` is in rad/s. Real frequencies need damping in every layer.
    """
    return _solve(table, radius, offsets, np.atleast_1d(np.asarray(omega, dtype=complex)), fineness=2.0).T


def histories(
    table: Floats,
    radius: float,
    offsets: ArrayLike,
    load: Floats,
    sample_rate: float,
    motion: Motion = "deflection",
    is_rigid: bool = False,
    added: Callable[[Complexes], Complexes] | None = None,
) -> Floats:
    """The surface's motion under a load history.

    Parameters
    ----------
    load : (samples,), N, starting at rest
    sample_rate : Hz
    added
        What stress dependence adds to the compliance; see `stressed.difference`.

    Returns
    -------
    (offsets, samples), in m, m/s or m/s^2
    """
    hysteretic = bool(table[:, Property.DAMPING].any())
    synthesis = synthesise(load, sample_rate, MOTION_ORDER[motion], hysteretic=hysteretic, tolerance=5e-5)
    compliance = _solve(table, radius, offsets, synthesis.omega, 1.0, is_rigid)
    return synthesis(compliance + added(synthesis.omega)[0] if added else compliance)


def _solve(
    table: Floats,
    radius: float,
    offsets: ArrayLike,
    omega: Complexes | None,
    fineness: float,
    is_rigid: bool = False,
) -> Complexes:
    table = np.array(table, dtype=float, order="C")
    grid = choose_grid(
        table, table, radius, np.atleast_1d(np.asarray(offsets, dtype=float)), omega, fineness, is_rigid
    )
    return Compliance(grid, omega)(table)
