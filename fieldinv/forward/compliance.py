"""Surface deflection for a unit force on a disk, on a fixed grid, with its analytic derivatives."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward import materials, stiffness
from fieldinv.forward.hankel import Grid
from fieldinv.model.layers import LOSS_COLUMNS, Property

Entry = tuple[int, Property]
"""A cell of the layer table."""

_Indices = NDArray[np.int64]
_GEOMETRIC = {
    Property.THICKNESS: stiffness.BY_THICKNESS,
    Property.DENSITY: stiffness.BY_LOG_DENSITY,
    Property.INTERFACE: stiffness.BY_INTERFACE,
}


class Compliance:
    """The deflection for a unit force, of any ground that the grid was chosen for.

    Parameters
    ----------
    grid
        From `hankel.choose_grid`.
    omega : (frequencies,), rad/s
        None is the static case: one real column, from the 30 Hz moduli.
    """

    def __init__(self, grid: Grid, omega: Complexes | None) -> None:
        self._grid = grid
        self._static = omega is None
        self._omega = np.zeros(1, dtype=complex) if omega is None else np.array(omega, dtype=complex)
        self._no_slots = np.zeros((0, stiffness.DERIVATIVES), dtype=np.int64)
        self._last_dispersion = (b"", np.empty((0, 0), dtype=complex))

    def __call__(self, table: Floats) -> Complexes:
        """(offsets, frequencies), m/N, downward positive, for a layer table."""
        return self._planes(table, self._no_slots)[0]

    def with_derivatives(self, table: Floats, entries: Sequence[Entry]) -> Complexes:
        """(1 + entries, offsets, frequencies): the response (m/N), then its derivative by each entry.

        The kernel differentiates by ln G, thickness, ln density, Poisson's ratio and an interface's
        stiffness; the chain rule through `materials.sensitivity` gives the rest.
        """
        slots, wanted, by_column = _slots_for(len(table), tuple(entries))
        planes = self._planes(table, slots)
        factors = np.ones((len(wanted), len(self._omega)), dtype=complex)
        for column, (places, layers) in by_column.items():
            if column == Property.DENSITY:
                factors[places] = 1 / table[layers, column, None]
            elif self._static and column >= Property.DAMPING and column not in _GEOMETRIC:
                factors[places] = 0
            elif column not in _GEOMETRIC:
                factors[places] = materials.sensitivity(table[layers], column, self._omega)
        stacked = planes[wanted] * factors[:, None]
        if Property.POISSON in by_column:
            places, layers = by_column[Property.POISSON]
            stacked[places] += planes[slots[layers, stiffness.BY_POISSON]]
        return stacked

    def _planes(self, table: Floats, slots: NDArray[np.int64]) -> Complexes:
        flexibility = stiffness.surface_flexibility(
            table, self._dispersion(table), self._omega, self._grid.wavenumbers, slots
        )
        return self._grid.transform(flexibility)

    def _dispersion(self, table: Floats) -> Complexes:
        """Kept from call to call, since most searches move only moduli and thicknesses."""
        key, (last_key, dispersion) = table[:, LOSS_COLUMNS].tobytes(), self._last_dispersion
        if key != last_key:
            dispersion = (
                np.ones((len(table), 1), dtype=complex)
                if self._static
                else materials.dispersion(table, self._omega)
            )
            self._last_dispersion = (key, dispersion)
        return dispersion


@lru_cache(maxsize=32)
def _slots_for(
    layers: int, entries: tuple[Entry, ...]
) -> tuple[_Indices, _Indices, dict[Property, _Indices]]:
    """The kernel's slots for some entries, and the planes that hold the response and then each entry.

    Last, for each column of the table, its entries' places among those planes over their layers.
    """
    cells = [(layer, _GEOMETRIC.get(column, stiffness.BY_LOG_SHEAR)) for layer, column in entries]
    extra = [(layer, stiffness.BY_POISSON) for layer, column in entries if column == Property.POISSON]
    slots = np.zeros((layers, stiffness.DERIVATIVES), dtype=np.int64)
    for plane, cell in enumerate(dict.fromkeys(cells + extra), 1):
        slots[cell] = plane
    by_column = {
        wanted: np.array(
            [(place, layer) for place, (layer, column) in enumerate(entries, 1) if column == wanted]
        ).T
        for _, wanted in entries
    }
    return slots, np.array([0, *(slots[cell] for cell in cells)]), by_column
