"""The elements under a plate, finest at its rim and at the top of each layer, and their solver."""

from collections.abc import Sequence
from copy import copy
from functools import partial
from math import ceil, log

import numpy as np
from scipy.linalg import lapack
from scipy.sparse import coo_array

from fieldinv._base.arrays import Floats
from fieldinv.forward.stressed import kernels
from fieldinv.forward.stressed.kernels import Numbers
from fieldinv.model.layers import Property
from fieldinv.model.subgrade import TOP

_UNDER_THE_PLATE = np.array([0.0, 0.5, 0.85, 1.0])
"""Edges, in plate radii."""
_AT_THE_RIM, _AT_THE_SURFACE, _WITH_DEPTH = 0.2, 0.16, 0.23
"""The first element beside the plate and the first of a layer, in radii; the latter grows with its depth."""
_OUTWARD_GROWTH, _DOWNWARD_GROWTH = 0.45, 0.5
"""Of ln(size), from one element to the next."""
_REACH = 16.0
"""m, outward and downward, where the ground is held."""
_SLIPPING = 1e-3
"""m: the height of the row of elements that stands for an interface that slips."""


def _graded(length: float, first: float, growth: float) -> Floats:
    """The far edges of elements that begin about so small, and grow until they fill the length."""
    whole = log(1 + growth * length / first)
    shares = np.expm1(np.linspace(0, whole, max(ceil(whole / growth - 0.2), 1) + 1)[1:])
    return length * shares / shares[-1]


class PlateMesh:
    """Elements are numbered outward along each row, from the top row down. Nodes are numbered by columns.

    Parameters
    ----------
    table
        As in `model.layers`. Rows after the plan's last layer are its strata, which the mesh does not follow.
    is_unbound
        For each of the plan's layers. Others bend as plates do, which two elements follow well enough.
    radius
        Of the plate, m.
    """

    def __init__(self, table: Floats, is_unbound: Sequence[bool], radius: float, is_rigid: bool) -> None:
        beside = _graded(_REACH, _AT_THE_RIM * radius, _OUTWARD_GROWTH)
        self.radii = np.concatenate([radius * _UNDER_THE_PLATE, radius + beside])
        self.layers, self.is_rigid = len(is_unbound), is_rigid
        self._thicknesses, top, rows = self._thicknesses_in(table), 0.0, []
        for layer, thickness in enumerate(self._thicknesses):
            first, is_last = _AT_THE_SURFACE * radius + _WITH_DEPTH * top, layer == self.layers - 1
            edges = _graded(min(thickness, TOP) if is_last else thickness, first, _DOWNWARD_GROWTH)
            if is_last and thickness > 1.05 * TOP:
                deeper = _graded(thickness - TOP, first + _DOWNWARD_GROWTH * TOP, _DOWNWARD_GROWTH)
                edges = np.append(edges, TOP + deeper)
            elif not (is_last or is_unbound[layer]):
                edges = thickness * np.array([0.4, 1.0])
            rows += [(layer, height, False) for height in np.diff(edges, prepend=0.0)]
            if table[layer, Property.INTERFACE] and not is_last:
                rows.append((layer, _SLIPPING, True))
            top += thickness
        self.layer_of_row, heights, self.row_slips = map(np.array, zip(*rows, strict=True))
        self.columns = len(self.radii) - 1
        self.layer = self.layer_of_row.repeat(self.columns)
        self.first_elements = np.searchsorted(self.layer, np.arange(self.layers + 1))
        """Where each layer's elements begin, and where the last end."""
        self._place(heights)
        self._number(len(rows))

    def stretched(self, table: Floats) -> "PlateMesh":
        """The same elements in layers of other thicknesses."""
        other = copy(self)
        other._thicknesses = self._thicknesses_in(table)
        other._place(self.heights * (other._thicknesses / self._thicknesses)[self.layer_of_row])
        return other

    def at_surface(self, offsets: Floats) -> Floats:
        """(offsets, size): what takes the displacements to the deflection at these distances, m."""
        distances = np.minimum(np.abs(offsets), self.radii[-1])
        elements = np.searchsorted(self.radii[1:], distances)
        across = 2 * (distances - self.radii[elements]) / np.diff(self.radii)[elements] - 1
        found = np.zeros((len(offsets), self.size))
        shares = kernels.shapes(across, np.full_like(across, -1.0))
        np.put_along_axis(found, self.freedoms[elements, 1::2], shares, axis=1)
        return found

    def added(self, matrices: Numbers) -> coo_array:
        """(size, size), from the elements' matrices."""
        rows, columns = np.broadcast_arrays(self.freedoms[:, :, None], self.freedoms[:, None, :])
        return coo_array((matrices.ravel(), (rows.ravel(), columns.ravel())), (self.size, self.size))

    def _thicknesses_in(self, table: Floats) -> Floats:
        thicknesses = table[:, Property.THICKNESS]
        return np.append(thicknesses[: self.layers - 1], min(thicknesses[self.layers - 1 :].sum(), _REACH))

    def _place(self, heights: Floats) -> None:
        self.heights, widths = heights, np.diff(self.radii)
        self.geometry = np.stack(np.broadcast_arrays(self.radii[:-1], widths, heights[:, None]), axis=-1)
        self.geometry = self.geometry.reshape(-1, 3)
        across, down = (1 + kernels.POINTS.T) / 2
        bottoms = np.cumsum(heights * ~self.row_slips)
        self.depth = (bottoms[:, None] - heights[:, None] * (1 - down)).repeat(self.columns, axis=0)
        self.distance = self.geometry[:, :1] + self.geometry[:, 1:2] * across
        """Both are of each element's points, (elements, points), m."""

    def _number(self, rows: int) -> None:
        row, column = np.divmod(np.arange(rows * self.columns)[:, None], self.columns)
        outward, downward = kernels.NODES.T
        across, down = 2 * column + 1 + outward, 2 * row + 1 + downward
        nodes = np.unique(across * (2 * rows + 1) + down, return_inverse=True)[1].reshape(across.shape)
        is_held = (across == 2 * self.columns) | (down == 2 * rows)
        numbers = np.stack([2 * nodes, 2 * nodes + 1], axis=-1)
        numbers[np.stack([is_held | (across == 0), is_held], axis=-1)] = numbers.max() + 1
        self.freedoms = np.unique(numbers, return_inverse=True)[1].reshape(-1, 16)
        self.size = int(self.freedoms.max()) + 1
        free = np.ma.masked_equal(self.freedoms, self.size - 1)
        self.band = int((free.max(axis=1) - free.min(axis=1)).max())

        under = len(_UNDER_THE_PLATE) - 1
        self.plate = np.unique(self.freedoms[:under, 1::2][:, downward == -1])
        points = self.distance[:under, ::2].ravel()
        self.pressure = points * self.geometry[:under, 1].repeat(2) @ self.at_surface(points)
        self.pressure /= self.pressure.sum()
        """(size,): the forces on the nodes under a unit load, spread evenly."""


class Factored:
    """The elements' matrices, added up and ready to be solved. A rigid plate sinks evenly in every answer."""

    def __init__(self, mesh: PlateMesh, matrices: Numbers) -> None:
        width = mesh.band
        if np.iscomplexobj(matrices):
            band = kernels.banded(matrices, mesh.freedoms, mesh.size, 2 * width, width).T
            factor, pivots, failed = lapack.zgbtrf(band, width, width, overwrite_ab=True)
            self._solve = partial(lapack.zgbtrs, factor, width, width, ipiv=pivots)
        else:
            band = kernels.banded(matrices, mesh.freedoms, mesh.size, 0, width).T
            factor, failed = lapack.dpbtrf(band, lower=True, overwrite_ab=True)
            self._solve = partial(lapack.dpbtrs, factor, lower=True)
        if failed:
            raise np.linalg.LinAlgError("the elements' stiffness is singular")
        self._tilts = np.zeros((mesh.size, len(mesh.plate) - 1 if mesh.is_rigid else 0))
        if mesh.is_rigid:
            self._tilts[mesh.plate] = np.diff(np.eye(len(mesh.plate)))
            moved = self._free(self._tilts)
            self._levelling = moved @ np.linalg.inv(self._tilts.T @ moved)

    def __call__(self, forces: Numbers) -> Numbers:
        """The displacements (size, ...), m, under forces of that shape, N."""
        moved = self._free(forces)
        return moved - self._levelling @ (self._tilts.T @ moved) if self._tilts.size else moved

    def _free(self, forces: Numbers) -> Numbers:
        return np.concatenate([self._solve(forces[:-1])[0], 0 * forces[-1:]])
