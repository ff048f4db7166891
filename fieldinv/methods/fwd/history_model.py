"""A drop's histories, as the stiffness kernel predicts them and a device records them."""

from typing import NamedTuple

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.compliance import Compliance
from fieldinv.forward.hankel import choose_grid
from fieldinv.forward.synthesis import Synthesis
from fieldinv.methods.fwd import assumptions, device
from fieldinv.model import subgrade
from fieldinv.model.layers import Property
from fieldinv.model.structure import TYPICAL_ERRORS, Structure

FINE, ROUGH = 0.6, 0.35
"""Of the wavenumber grid, as in `hankel.choose_grid`: good to about 0.2 % of a peak, and to 1 %."""


class ModelErrorDirections(NamedTuple):
    """Independent errors of a prediction at one standard deviation, (errors, data)."""

    certain: Floats
    possible: Floats
    """Believed only as far as the residual asks for them."""
    least_scatter: float = 1e-4
    """Of the sensors' gains and phases, beyond their calibration."""
    most_possible: float = 0.8
    """The most standard deviations of `possible` that are believed. A ground that the plan states wrongly
    should show in the misfit, and not be explained away.
    """


class HistoryModel:
    """Maps the structure's unknowns, followed by the device's, to the synthesis's outputs at each sensor.

    Parameters
    ----------
    radius, offsets
        Of the plate and the sensors, m.
    near
        The unknowns' values at a fit. The model then serves only grounds like that one, and is faster.
    """

    def __init__(
        self,
        structure: Structure,
        synthesis: Synthesis,
        radius: float,
        offsets: Floats,
        fineness: float,
        near: Floats | None = None,
    ) -> None:
        self._structure, self._synthesis, self._count = structure, synthesis, len(structure.names)
        low, high = structure.bounding_tables(None if near is None else near[: self._count])
        grid = choose_grid(low, high, radius, offsets, synthesis.omega, fineness)
        self._compliance = Compliance(grid, synthesis.omega)

    def __call__(self, values: Floats) -> Floats:
        """(sensors x outputs,)"""
        compliance = self._compliance(self._structure.table(values[: self._count]))
        return self._outputs(compliance[None] * self._response(values))[0]

    def linearise(self, values: Floats) -> tuple[Floats, Floats]:
        table, slopes = self._structure.table_and_slopes(values[: self._count])
        stacked = self._compliance.with_derivatives(table, self._structure.entries)
        by_device = stacked[0] * device.log_slopes(self._synthesis.omega, values[self._count :])[:, None]
        rows = self._outputs(np.concatenate([stacked, by_device]) * self._response(values))
        by_layers = rows[1 : len(stacked)] if slopes is None else slopes @ rows[1 : len(stacked)]
        return rows[0], np.concatenate([by_layers, rows[len(stacked) :]])

    def error_directions(self, values: Floats) -> ModelErrorDirections:
        """What a typical error in each fixed property, and a graded subgrade, would do to the prediction."""
        structure = self._structure
        table = structure.table(values[: self._count])
        fixed = [
            (layer, column)
            for layer in range(len(structure.layers))
            for column in TYPICAL_ERRORS
            if (layer, column.name.lower()) not in structure.cells
        ]
        cells = [(row, column) for layer, column in fixed for row in structure.rows_of(layer)]
        sizes = np.array([_typical_error(table[row], column) for row, column in cells])
        by_cell = self._derivatives(values, table, cells) * sizes[:, None]
        firsts = np.cumsum([0, *(len(structure.rows_of(layer)) for layer, _ in fixed)])[:-1]
        rows = np.add.reduceat(by_cell, firsts) if fixed else by_cell
        guessed = rows[[structure.is_guessed(*cell) for cell in fixed]]
        if structure.has_ground:
            strata = structure.rows_of(len(structure.layers) - 1)
            by_modulus = self._derivatives(values, table, [(row, Property.MODULUS) for row in strata])
            scattered = subgrade.scatter(table[strata]) * table[strata, Property.MODULUS] @ by_modulus
            return ModelErrorDirections(
                np.vstack([guessed, scattered]),
                np.vstack([rows, scattered]),
                assumptions.LATERAL_SCATTER,
                assumptions.MOST_UNEXPLAINED,
            )
        split = np.vstack([table, table[-1]])
        split[-2, Property.THICKNESS] = min(assumptions.UPPER_SUBGRADE, table[-1, Property.THICKNESS] / 2)
        split[-1, Property.THICKNESS] -= split[-2, Property.THICKNESS]
        graded = (
            self._derivatives(values, split, [(len(table), Property.MODULUS)]) * table[-1, Property.MODULUS]
        )
        return ModelErrorDirections(guessed, np.vstack([rows, assumptions.GRADING * graded]))

    def _derivatives(self, values: Floats, table: Floats, cells: list[tuple[int, Property]]) -> Floats:
        return self._outputs(self._compliance.with_derivatives(table, cells) * self._response(values))[1:]

    def _response(self, values: Floats) -> Complexes:
        return device.response(self._synthesis.omega, *values[self._count :])

    def _outputs(self, planes: Complexes) -> Floats:
        """From a compliance and its derivatives (planes, sensors, frequencies) to (planes, data)."""
        return self._synthesis(planes.reshape(-1, planes.shape[-1])).reshape(len(planes), -1)


def _typical_error(row: Floats, column: Property) -> float:
    """Near 0.5, where Vp grows without limit, a Poisson's ratio is known to be near it."""
    room = (0.5 - row[Property.POISSON]) / 2 if column == Property.POISSON else np.inf
    return float(min(TYPICAL_ERRORS[column], room))
