"""A drop's histories, as the stiffness kernel predicts them and a device records them."""

from collections.abc import Callable, Sequence
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.compliance import Compliance
from fieldinv.forward.hankel import choose_grid
from fieldinv.forward.synthesis import Synthesis
from fieldinv.methods.fwd import device
from fieldinv.methods.fwd.stresses import Anchor, Departure
from fieldinv.model import assumptions, subgrade
from fieldinv.model.layers import Property
from fieldinv.model.structure import Structure
from fieldinv.signals.drop import DropLayout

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
    least_rough: float = assumptions.LEAST_ROUGH
    """Of each sensor's peak: the forward model's own error."""


class HistoryModel:
    """Maps the structure's unknowns, followed by the device's, to the synthesis's outputs at each sensor.

    Parameters
    ----------
    device
        The names of the device's unknowns.
    near
        The unknowns' values at a fit. The model then serves only grounds like that one, and is faster.
    """

    def __init__(
        self,
        structure: Structure,
        device: Sequence[str],
        synthesis: Synthesis,
        layout: DropLayout,
        fineness: float,
        near: Floats | None = None,
    ) -> None:
        self._structure, self._synthesis, self._count = structure, synthesis, len(structure.names)
        low, high = structure.bounding_tables(None if near is None else near[: self._count])
        grid = choose_grid(
            low, high, layout.radius, layout.offsets, synthesis.omega, fineness, layout.is_rigid
        )
        self._compliance, self._device = Compliance(grid, synthesis.omega), tuple(device)
        self._table: Callable[[Floats], Floats] = structure.table
        self._added: tuple[Anchor, Complexes] | None = None

    def departing(self, departure: Departure | None) -> Self:
        """The model with what stress dependence adds."""
        if departure is None or self._table == departure.table:
            return self
        model = copy(self)
        model._table = departure.table
        model._added = departure.anchor, departure.difference(self._synthesis.omega)
        return model

    def __call__(self, values: Floats) -> Floats:
        """(sensors x outputs,)"""
        compliance = self._compliance(self._table(values[: self._count])) + self._departure(values)
        return self._outputs(compliance[None] * self._response(values)[0])[0]

    def linearise(self, values: Floats) -> tuple[Floats, Floats]:
        table, slopes = self._structure.table_and_slopes(values[: self._count], self._table)
        stacked = self._compliance.with_derivatives(table, self._structure.entries)
        if self._added and slopes is not None:
            anchor, added = self._added
            stacked[0] += self._departure(values)
            stacked, slopes = (
                np.concatenate([stacked, added[1:]]),
                np.hstack([slopes, anchor.step_slopes(values)]),
            )
        response, by_device = self._response(values)
        rows = self._outputs(np.concatenate([stacked, stacked[0] * by_device[:, None]]) * response)
        by_layers = rows[1 : len(stacked)] if slopes is None else slopes @ rows[1 : len(stacked)]
        return rows[0], np.concatenate([by_layers, rows[len(stacked) :]])

    def error_directions(self, values: Floats) -> ModelErrorDirections:
        """What typical errors in the fixed properties, the ground and the law would do to the prediction."""
        directions = self._directions_of_the_layers(values)
        if not self._added:
            return directions
        sensors, departure = len(self._added[1][0]), np.array([self._departure(values)])
        added = self._outputs(departure * self._response(values)[0]).reshape(sensors, -1)
        shares = np.linalg.norm(added, axis=1) / np.linalg.norm(self(values).reshape(sensors, -1), axis=1)
        of_the_elements = assumptions.ELEMENTS_ERROR * np.sqrt(np.mean(shares**2))
        return directions._replace(least_rough=np.hypot(assumptions.LEAST_ROUGH, of_the_elements))

    def _directions_of_the_layers(self, values: Floats) -> ModelErrorDirections:
        structure = self._structure
        table = self._table(values[: self._count])
        fixed = [
            (layer, column)
            for layer in range(len(structure.layers))
            for column in assumptions.TYPICAL_ERRORS
            if (layer, column.name.lower()) not in structure.cells
        ]
        cells = [(row, column) for layer, column in fixed for row in structure.rows_of(layer)]
        sizes = np.array([typical_error(table[row], column) for row, column in cells])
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
        return self._outputs(self._compliance.with_derivatives(table, cells) * self._response(values)[0])[1:]

    def _departure(self, values: Floats) -> Complexes | float:
        if not self._added:
            return 0.0
        anchor, added = self._added
        return added[0] + (anchor.steps(values) @ added[1:].reshape(-1, added[0].size)).reshape(
            added[0].shape
        )

    def _response(self, values: Floats) -> tuple[Complexes, Complexes]:
        return device.response(
            self._synthesis.omega, dict(zip(self._device, values[self._count :], strict=True))
        )

    def _outputs(self, planes: Complexes) -> Floats:
        """From a compliance and its derivatives (planes, sensors, frequencies) to (planes, data)."""
        return self._synthesis(planes.reshape(-1, planes.shape[-1])).reshape(len(planes), -1)


def typical_error(row: Floats, column: Property) -> float:
    """Near 0.5, where Vp grows without limit, a Poisson's ratio is known to be near it."""
    room = (0.5 - row[Property.POISSON]) / 2 if column == Property.POISSON else np.inf
    return float(min(assumptions.TYPICAL_ERRORS[column], room))
