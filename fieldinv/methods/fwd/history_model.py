"""A drop's windowed histories, as the stiffness kernel predicts them."""

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.compliance import Compliance
from fieldinv.forward.hankel import choose_grid
from fieldinv.forward.synthesis import synthesise
from fieldinv.methods.fwd.history_errors import ModelErrorDirections
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.model.layers import Property
from fieldinv.model.record import MOTION_ORDER
from fieldinv.model.structure import TYPICAL_ERRORS, Structure

# Real subgrades change with depth: below this much of the last layer, by about this share.
_UPPER_SUBGRADE, _GRADING = 1.0, 0.25
# This share of a typical error is always allowed in a guessed property; the residual may ask for more.
_GUESSED = 0.5
_GEOPHONE_DAMPING = 0.7
"""The fraction of critical to which makers shunt their geophones."""


class HistoryModel:
    """Maps the unknowns to sensors x cosines, flattened. A `rough` model is good to about 1 %, and faster.

    After the structure's unknowns come the sensors' delay behind the load and, if the plan asks for
    it, the corner frequency of a geophone response that was left in the record.
    """

    def __init__(self, structure: Structure, window: DropWindow, rough: bool = False) -> None:
        low, high = structure.bounding_tables()
        self._structure, self._count = structure, len(structure.names)
        self._synthesis = synthesise(
            window.load,
            window.sample_rate,
            MOTION_ORDER[window.motion],
            hysteretic=not rough and bool(high[:, Property.DAMPING].any()),
            operator=window.operator,
            tolerance=5e-3 if rough else 2e-4,
            highest=2.5 * window.band[1],
        )
        omega = self._synthesis.omega
        grid = choose_grid(low, high, window.radius, window.offsets, omega, 0.35 if rough else 0.6)
        self._compliance = Compliance(grid, omega)
        self._laplace = 1j * omega

    def __call__(self, values: Floats) -> Floats:
        layers, device = values[: self._count], values[self._count :]
        return self._synthesis(
            self._compliance(self._structure.table(layers)) * self._response(device)
        ).ravel()

    def linearise(self, values: Floats) -> tuple[Floats, Floats]:
        structure, layers, device = self._structure, values[: self._count], values[self._count :]
        stacked = self._compliance.with_derivatives(structure.table(layers), structure.entries)
        by_device = stacked[0] * self._log_slopes(device)[:, None]
        rows = self._synthesis(np.concatenate([stacked, by_device]) * self._response(device))
        rows = rows.reshape(len(rows), -1)
        return rows[0], np.vstack(
            [structure.by_unknowns(layers, rows[1 : len(stacked)]), rows[len(stacked) :]]
        )

    def _response(self, device: Floats) -> Complexes:
        """What the sensors do to the ground's motion."""
        lag = np.exp(-self._laplace * device[0])
        if len(device) == 1:
            return lag
        corner = 2 * np.pi * device[1] / self._laplace
        return lag / (1 + 2 * _GEOPHONE_DAMPING * corner + corner**2)

    def _log_slopes(self, device: Floats) -> Complexes:
        if len(device) == 1:
            return -self._laplace[None]
        corner = 2 * np.pi * device[1] / self._laplace
        slope = (2 * _GEOPHONE_DAMPING + 2 * corner) / (1 + 2 * _GEOPHONE_DAMPING * corner + corner**2)
        return -np.array([self._laplace, slope * 2 * np.pi / self._laplace])

    def error_directions(self, values: Floats) -> ModelErrorDirections:
        """What a typical error in each fixed property, and a graded subgrade, would do to the prediction."""
        structure = self._structure
        table = structure.table(values[: self._count])
        cells = [(row, column) for row in range(len(table)) for column in TYPICAL_ERRORS]
        cells = [cell for cell in cells if cell not in structure.entries]
        rows = (
            self._derivatives(table, cells)
            * np.array([TYPICAL_ERRORS[column] for _, column in cells])[:, None]
        )
        split = np.vstack([table, table[-1]])
        split[-2, Property.THICKNESS] = min(_UPPER_SUBGRADE, table[-1, Property.THICKNESS] / 2)
        split[-1, Property.THICKNESS] -= split[-2, Property.THICKNESS]
        graded = (
            self._derivatives(split, [(len(table), Property.MODULUS)])
            * _GRADING
            * table[-1, Property.MODULUS]
        )
        guessed = rows[[structure.is_guessed(*cell) for cell in cells]]
        return ModelErrorDirections(_GUESSED * guessed, np.vstack([rows, graded]))

    def _derivatives(self, table: Floats, cells: list[tuple[int, Property]]) -> Floats:
        stacked = self._synthesis(self._compliance.with_derivatives(table, cells))
        return stacked.reshape(len(stacked), -1)[1:]
