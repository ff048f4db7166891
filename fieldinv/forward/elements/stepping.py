"""The kernels: internal forces, the elements' highest frequencies, and central differences in time.

Every element keeps its own copy of its nodes, and the element is the last axis of every array, so that
all loops vectorise. A nodal field has the axes (radial or vertical, node row, node column, element).
Elements run down each column of the mesh in turn. Single precision doubles the speed, and its rounding is
far below the error of the mesh.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Floats
from fieldinv._base.jit import inlined, kernel
from fieldinv.forward.elements.grid import NODES, ORDER, Surface

Singles: TypeAlias = NDArray[np.float32]

_REST = np.float32(1e-12)
"""A rigid shift to start from: ahead of the waves, exact zeros would pass through slow subnormal numbers."""
_POWER_ITERATIONS = 40
"""A judgement: enough to come within the margin that the time step leaves."""


class Stiffness(NamedTuple):
    across: Singles
    """The derivative along a row of nodes by radius: (at node, of node, element)."""
    down: Singles
    """The derivative along a column of nodes, from -1 to 1: (at node, of node)."""
    points: Singles
    """At each node: the four of `Grid.shape`, the shear modulus G times the volume, and lambda / G."""


class Scheme(NamedTuple):
    """Central differences: move = keep * last move - gain * (internal force - load).

    For a node of mass m with a dashpot c, keep = (m - c dt / 2) / (m + c dt / 2) and
    gain = dt^2 / (m + c dt / 2). Strengths are shares of the modulus at 30 Hz.
    """

    keep: Singles
    """The share of a node's last move that its dashpot leaves."""
    gain: Singles
    """The move that a unit force adds; 0 where the node is held."""
    relaxed: Singles
    """The strength of each element's lone spring."""
    viscous: Singles
    """The strength of its lone dashpot, for each move."""
    arms: Singles
    """The strength of each Maxwell arm: (arm, element)."""
    decay: Singles
    """The share of each arm's stretch that outlasts a step."""
    joined: Singles
    """1 where the next element lies below this one."""
    rows: int


@inlined
def _differentiate(stiffness: Stiffness, u: Singles, out: Singles) -> None:
    """The derivatives of both displacements along the rows of nodes, then of both along the columns."""
    across, down = stiffness.across, stiffness.down
    for c in range(2):
        for j in range(NODES):
            for i in range(NODES):
                for e in range(u.shape[3]):
                    along_row = along_column = np.float32(0)
                    for k in range(NODES):
                        along_row += across[i, k, e] * u[c, j, k, e]
                        along_column += down[j, k] * u[c, k, i, e]
                    out[c, j, i, e], out[2 + c, j, i, e] = along_row, along_column


@inlined
def _apply_hookes_law(points: Singles, ur: Singles, out: Singles) -> None:
    """Turn the derivatives into the stresses that work on them, and on the radial displacement.

    stress = lambda tr(strain) I + 2 G strain. The hoop strain is u_r / r, or du_r / dr on the axis.
    """
    for n in range(len(ur)):
        per_height, slope, per_radius, on_axis = points[0, n], points[1, n], points[2, n], points[3, n]
        weight, lame = points[4, n], points[5, n]
        hoop = per_radius * ur[n] + on_axis * out[0, n]
        ur_z, uz_z = per_height * out[2, n], per_height * out[3, n]
        ur_r, uz_r = out[0, n] - slope * ur_z, out[1, n] - slope * uz_z
        pressure = lame * (ur_r + uz_z + hoop)
        radial = weight * (pressure + ur_r + ur_r)
        vertical = weight * (pressure + uz_z + uz_z)
        around = weight * (pressure + hoop + hoop)
        shear = weight * (ur_z + uz_r)
        out[0, n] = radial + on_axis * around
        out[1, n] = shear
        out[2, n] = per_height * (shear - slope * radial)
        out[3, n] = per_height * (vertical - slope * shear)
        out[4, n] = per_radius * around


@kernel
def _internal_forces(stiffness: Stiffness, u: Singles, stress: Singles, force: Singles) -> None:
    """Each element's stiffness times its displacements. Longer loop bodies would not be vectorised."""
    across, down, points = stiffness
    _differentiate(stiffness, u, stress)
    _apply_hookes_law(points.reshape(6, -1), u[0].reshape(-1), stress.reshape(5, -1))
    for j in range(NODES):
        for i in range(NODES):
            for e in range(u.shape[3]):
                radial, vertical = stress[4, j, i, e], np.float32(0)
                for k in range(NODES):
                    radial += across[k, i, e] * stress[0, j, k, e] + down[k, j] * stress[2, k, i, e]
                    vertical += across[k, i, e] * stress[1, j, k, e] + down[k, j] * stress[3, k, i, e]
                force[0, j, i, e] = radial
                force[1, j, i, e] = vertical


@kernel
def assemble(field: Singles, joined: Singles, rows: int) -> None:
    """Give every copy of a shared node the sum over its copies."""
    for c in range(2):
        for k in range(NODES):
            upper, lower = field[c, ORDER, k, :-1], field[c, 0, k, 1:]
            for e in range(len(upper)):
                above, below = upper[e], lower[e]
                upper[e] = above + joined[e] * below
                lower[e] = below + joined[e] * above
        for k in range(NODES):
            inner, outer = field[c, k, ORDER, :-rows], field[c, k, 0, rows:]
            for e in range(len(inner)):
                inner[e] = outer[e] = inner[e] + outer[e]


@kernel
def highest_frequencies(stiffness: Stiffness, inverse_mass: Singles, start: Singles) -> Singles:
    """(elements,), rad/s: each free element's highest frequency. The mesh has none higher.

    Power iteration on K / M from the nodal field `start`; it approaches the answer from below.
    """
    u, force = start.copy(), np.empty_like(start)
    count = u.shape[3]
    stress = np.empty((5, NODES, NODES, count), np.float32)
    moved, pushed, per_mass = u.reshape(-1, count), force.reshape(-1, count), inverse_mass.reshape(-1, count)
    growth = np.empty(count, np.float32)
    for _ in range(_POWER_ITERATIONS):
        _internal_forces(stiffness, u, stress, force)
        growth[:] = 0
        for n in range(len(moved)):
            for e in range(count):
                growth[e] += pushed[n, e] * per_mass[n, e] * pushed[n, e]
        for e in range(count):
            growth[e] = np.sqrt(growth[e])
        for n in range(len(moved)):
            for e in range(count):
                moved[n, e] = pushed[n, e] * per_mass[n, e] / growth[e]
    return np.sqrt(growth)


@kernel
def _advance(scheme: Scheme, force: Singles, state: Singles, strained: Singles) -> None:
    """One step of the moves, displacements and arms in `state`; `strained` is what the springs then feel."""
    keep, gain, relaxed, viscous, arms, decay, _, _ = scheme
    for n in range(len(force)):
        for e in range(len(relaxed)):
            move = keep[n, e] * state[0, n, e] - gain[n, e] * force[n, e]
            moved = state[1, n, e] + move
            state[0, n, e], state[1, n, e] = move, moved
            strained[n, e] = relaxed[e] * moved + viscous[e] * move
        for arm in range(len(decay)):
            lasting = decay[arm]
            fresh = np.float32(0.5) * (np.float32(1) + lasting)
            for e in range(len(relaxed)):
                stretch = lasting * state[2 + arm, n, e] + fresh * state[0, n, e]
                state[2 + arm, n, e] = stretch
                strained[n, e] += arms[arm, e] * stretch


@kernel
def step_in_time(
    stiffness: Stiffness, scheme: Scheme, plate: Surface, sensors: Surface, load: Floats, stride: int
) -> Floats:
    """Step from rest under a load.

    Parameters
    ----------
    load : (steps,), N
    stride
        Every so many steps are kept.

    Returns
    -------
    (sensors, kept steps), m, downward positive
    """
    count = len(scheme.relaxed)
    strained = np.zeros((2, NODES, NODES, count), np.float32)
    force = np.empty_like(strained)
    stress = np.empty((5, NODES, NODES, count), np.float32)
    state = np.zeros((2 + len(scheme.decay), 2 * NODES * NODES, count), np.float32)
    state[1] = _REST
    flat_force, flat_strained = force.reshape(-1, count), strained.reshape(-1, count)
    histories = np.zeros((len(sensors.element), (len(load) - 1) // stride + 1))
    for step in range(len(load)):
        if step % stride == 0:
            for s, e in enumerate(sensors.element):
                for i in range(NODES):
                    histories[s, step // stride] += sensors.weights[s, i] * state[1, NODES * NODES + i, e]
        _internal_forces(stiffness, strained, stress, force)
        for s, e in enumerate(plate.element):
            for i in range(NODES):
                force[1, 0, i, e] -= plate.weights[s, i] * load[step]
        assemble(force, scheme.joined, scheme.rows)
        _advance(scheme, flat_force, state, flat_strained)
    return histories
