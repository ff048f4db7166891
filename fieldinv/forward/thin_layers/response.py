"""From a layer table to surface motion, a frequency at a time and the frequencies in parallel."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.threads import single_threaded
from fieldinv.forward.materials import shear_moduli
from fieldinv.forward.thin_layers.disk import radial_motion, vertical_motion
from fieldinv.forward.thin_layers.mesh import Mesh, Stack
from fieldinv.forward.thin_layers.modes import Modes, solve_modes
from fieldinv.forward.thin_layers.sizing import Spread, complex_length_mesh
from fieldinv.model.layers import Property

Mesher: TypeAlias = Callable[[Stack, Spread, float], Mesh]
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]

TOLERANCE = 1e-8
"""The echo allowed from each layer. The motion errs by ten times this, more under a stiff top."""
_MOST_THREADS = 8


def thin_layer_compliance(
    table: Floats,
    omegas: ArrayLike,
    offsets: ArrayLike,
    radius: float,
    tolerance: float = TOLERANCE,
    mesher: Mesher = complex_length_mesh,
) -> Complexes:
    """Downward surface motion under a unit force spread over a disk.

    Parameters
    ----------
    table
        The layers (see `fieldinv.layers`), over rock or a half-space.
    omegas
        Angular frequencies, rad/s, not zero, with time factor exp(+iwt). An exponential window makes their
        imaginary parts negative.
    offsets, radius
        The sensors' distances from the centre, and the disk's radius, m.

    Returns
    -------
    One row a frequency and one column an offset, m/N.
    """
    return _motion(vertical_motion, stacks_of(table, omegas), _spread(offsets, radius), tolerance, mesher)


def radial_compliance(
    table: Floats, omegas: ArrayLike, offsets: ArrayLike, radius: float, tolerance: float = TOLERANCE
) -> Complexes:
    """As `thin_layer_compliance`, but the outward motion.

    Over a half-space, a sensor on the very rim of the disk loses its digits below about 0.1 rad/s.
    """
    spread = _spread(offsets, radius)
    return _motion(radial_motion, stacks_of(table, omegas), spread, tolerance, complex_length_mesh)


def stacks_of(table: Floats, omegas: ArrayLike) -> list[Stack]:
    """The table at each angular frequency."""
    each = np.atleast_1d(np.asarray(omegas, dtype=complex))
    thickness, poisson, density = table[:, [Property.THICKNESS, Property.POISSON, Property.DENSITY]].T
    return [
        Stack(thickness, shear, poisson, density, omega)
        for shear, omega in zip(shear_moduli(table, each).T, each, strict=True)
    ]


@contextmanager
def frequency_pool() -> Iterator[Mapper]:
    """A `map` over the processors. OMP_NUM_THREADS=1 keeps it on the calling thread."""
    threads = 1 if os.environ.get("OMP_NUM_THREADS") == "1" else min(os.cpu_count() or 1, _MOST_THREADS)
    with single_threaded(), ThreadPoolExecutor(threads) as pool:
        yield pool.map if threads > 1 else map


def _spread(offsets: ArrayLike, radius: float) -> Spread:
    return Spread(np.abs(np.atleast_1d(np.asarray(offsets, dtype=float))), radius)


def _motion(
    modal_sum: Callable[[Modes, Spread], Complexes],
    stacks: list[Stack],
    spread: Spread,
    tolerance: float,
    mesher: Mesher,
) -> Complexes:
    def at(stack: Stack) -> Complexes:
        return modal_sum(solve_modes(stack, mesher(stack, spread, tolerance)), spread)

    with frequency_pool() as mapper:
        return np.array(list(mapper(at, stacks)))
