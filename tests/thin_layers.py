"""The thin layers' response of a whole table, as a second solver to make records with."""

import numpy as np

from fieldinv._base.threads import single_threaded
from fieldinv.forward.thin_layers.mesh import stacks_of
from fieldinv.forward.thin_layers.modes import solve_modes, vertical_motion
from fieldinv.forward.thin_layers.sizing import Spread, complex_length_mesh


def thin_layer_compliance(table, omegas, offsets, radius, tolerance=1e-8, mesher=complex_length_mesh):
    """(frequencies, offsets), m/N: downward motion under a unit force on a disk."""
    spread = Spread(np.abs(np.atleast_1d(np.asarray(offsets, dtype=float))), radius)
    with single_threaded():
        modes = (solve_modes(stack, mesher(stack, spread, tolerance)) for stack in stacks_of(table, omegas))
        return np.array([vertical_motion(each, spread) for each in modes])
