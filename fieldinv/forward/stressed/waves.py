"""The surface's motion on given moduli, at every frequency from one factoring of the stiffness.

The displacements are sought among a few shapes: those that a force on the plate and one at each sensor give
at one frequency, and those that the inertia of the plate's gives in turn (a Krylov basis). Beyond the sensors
and deep down, lengths are turned into the complex plane, so that waves die away there and none comes back.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.stressed import kernels
from fieldinv.forward.stressed.mesh import Factored
from fieldinv.forward.stressed.statics import MeshedRoad

_MIDDLE = 2 * np.pi * (30 - 25j)
"""rad/s: that one frequency, in the middle of a drop's."""
_OF_THE_PLATE = 8
"""How many shapes the plate gives."""
_TURN = np.exp(-0.15j * np.pi)
_NEAREST, _SHALLOWEST = 1.5, 1.7
"""m: the least distance from the plate, and depth below the last layer's top, at which lengths are turned."""
_ECHOING, _DEEPEST_ECHO = 2.0, 5.0
"""Depths stay real down to ground this many times stiffer than that above, if it lies within so many m."""
_INDEPENDENT = 1e-7
"""A shape that adds less than this share of the greatest singular value to the others is left out."""
_MASSES = np.array([np.kron(np.outer(each, each), np.eye(2)) for each in kernels.SHAPES])


def absorbing(road: MeshedRoad, offsets: Floats) -> Complexes:
    """(2, elements): what each width and height is multiplied by, for sensors at these offsets (m)."""
    mesh = road.mesh
    below = mesh.depth[:, 0] - mesh.depth[mesh.first_elements[-2], 0]
    on_the_axis = road.log_uniform[:: mesh.columns, :2].ravel()
    depths = below[:: mesh.columns].repeat(2)[:-1]
    echoing = (np.diff(on_the_axis) > np.log(_ECHOING)) & (depths < _DEEPEST_ECHO)
    deep = below > depths[echoing].max(initial=_SHALLOWEST)
    far = mesh.geometry[:, 0] >= max(np.abs(offsets).max(), _NEAREST)
    return np.where([far, deep], _TURN, 1.0)


class Shapes:
    """A road's matrices among its few shapes, for sensors at these offsets (m).

    Parameters
    ----------
    roads
        Each with its ln(modulus): the road itself, and then variants that differ a little from it.
    turns
        From `absorbing`.
    """

    def __init__(self, roads: Sequence[tuple[MeshedRoad, Floats]], offsets: Floats, turns: Complexes) -> None:
        road, log_moduli = roads[0]
        mesh = self._mesh = road.mesh
        self._turns = turns
        geometry = self._turned(road)
        radii = geometry[:, :1] + geometry[:, 1:2] * (1 + kernels.POINTS[:, 0]) / 2
        masses = np.tensordot(
            road.density * np.pi / 2 * radii * geometry[:, 1:2] * geometry[:, 2:], _MASSES, 1
        )
        stiffnesses = kernels.stiffnesses(geometry, road.elasticity, np.exp(log_moduli))
        solver, mass = Factored(mesh, stiffnesses - _MIDDLE**2 * masses), mesh.added(masses)
        sources = np.vstack([mesh.pressure, mesh.at_surface(offsets)]).T
        blocks = [solver(sources.astype(complex))]
        while len(blocks) < _OF_THE_PLATE:
            blocks.append(solver(mass @ blocks[-1][:, :1]))
        shapes = np.hstack(blocks)
        shapes, sizes, _ = np.linalg.svd(shapes / np.linalg.norm(shapes, axis=0), full_matrices=False)
        shapes = shapes[:, sizes > _INDEPENDENT * sizes[0]]
        self._shapes, self._sources = shapes[mesh.freedoms], shapes.T @ sources
        self._mass, stiffness = shapes.T @ (mass @ shapes), self._stiffnesses(roads)
        self._stiffness, self._changes = stiffness[0], stiffness[1:] - stiffness[0]

    def compliances(self, omega: Complexes, dispersion: Complexes) -> Complexes:
        """(1 + variants, offsets, frequencies), m/N: the deflection, and then what each variant adds to it.

        Parameters
        ----------
        omega : (frequencies,), rad/s
        dispersion : (layers, frequencies), as `materials.dispersion` gives it
        """
        matrices = np.tensordot(dispersion.T, self._stiffness, 1) - omega[:, None, None] ** 2 * self._mass
        solved = np.linalg.solve(matrices, self._sources[None])
        loaded, sensed = solved[:, :, 0].T, solved[:, :, 1:]
        # By reciprocity, a change dK moves a sensor by -u' dK u0, with u the shape under a force there.
        forces = (self._changes @ loaded * dispersion[:, None]).sum(axis=1)
        moved = -(forces.transpose(2, 0, 1) @ sensed).transpose(1, 2, 0)
        return np.concatenate([[self._sources[:, 1:].T @ loaded], moved])

    def _turned(self, road: MeshedRoad) -> Complexes:
        _, widths, heights = road.mesh.geometry.T
        widths = (widths * self._turns[0]).reshape(-1, road.mesh.columns)
        return np.column_stack(
            [(widths.cumsum(axis=1) - widths).ravel(), widths.ravel(), heights * self._turns[1]]
        )

    def _stiffnesses(self, roads: Sequence[tuple[MeshedRoad, Floats]]) -> Complexes:
        """(roads, layers, shapes, shapes). Roads that differ only in their moduli share their strains."""
        count, firsts = self._shapes.shape[-1], 4 * self._mesh.first_elements
        found = np.empty((len(roads), self._mesh.layers, count, count), complex)
        alike = defaultdict(list)
        for index, (road, _) in enumerate(roads):
            alike[road.mesh.heights.tobytes(), road.elasticity.tobytes()].append(index)
        for indices in alike.values():
            road, moduli = roads[indices[0]][0], np.exp([roads[index][1].ravel() for index in indices])
            loaded = kernels.loaded_shapes(self._turned(road), road.elasticity, self._shapes)
            strains, stresses = (each.reshape(-1, 4, count) for each in loaded)
            for layer, own in enumerate(map(slice, firsts[:-1], firsts[1:])):
                if len(indices) == 1:
                    scaled = (stresses[own] * moduli[0, own, None, None]).reshape(-1, count)
                    found[indices, layer] = strains[own].reshape(-1, count).T @ scaled
                else:
                    by_point = (strains[own].swapaxes(1, 2) @ stresses[own]).reshape(-1, count**2)
                    summed = moduli[:, own] @ by_point.view(float)
                    found[indices, layer] = summed.view(complex).reshape(-1, count, count)
        return found
