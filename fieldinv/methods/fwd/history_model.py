"""A drop's windowed histories, as the stiffness kernel predicts them."""

import numpy as np

from fieldinv.arrays import Floats
from fieldinv.forward.compliance import Compliance
from fieldinv.forward.hankel import choose_grid
from fieldinv.forward.synthesis import synthesise
from fieldinv.layers import Property
from fieldinv.methods.fwd.history_errors import Suspects
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.record import MOTION_ORDER
from fieldinv.structure import TYPICAL_ERRORS, Structure

# Real subgrades change with depth: below this much of the last layer, by about this share.
_UPPER_SUBGRADE, _GRADING = 1.0, 0.25


class HistoryModel:
    """Maps the structure's unknowns, then the sensors' delay behind the load, to sensors x cosines, flattened.

    A `rough` model is good to about 1 % and several times as fast.
    """

    def __init__(self, structure: Structure, window: DropWindow, rough: bool = False) -> None:
        low, high = structure.bounding_tables()
        self._structure = structure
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
        self._per_delay = -1j * omega

    def __call__(self, values: Floats) -> Floats:
        compliance = self._compliance(self._structure.table(values[:-1]))
        return self._synthesis(compliance * np.exp(self._per_delay * values[-1])).ravel()

    def linearise(self, values: Floats) -> tuple[Floats, Floats]:
        structure = self._structure
        stacked = self._compliance.with_derivatives(structure.table(values[:-1]), structure.entries)
        stacked = np.concatenate([stacked, stacked[:1] * self._per_delay]) * np.exp(
            self._per_delay * values[-1]
        )
        rows = self._synthesis(stacked).reshape(len(stacked), -1)
        return rows[0], np.vstack([structure.chain(values[:-1], rows[1:-1]), rows[-1]])

    def suspects(self, values: Floats) -> Suspects:
        """What a typical error in each fixed property, and a graded subgrade, would do to the prediction."""
        structure = self._structure
        table = structure.table(values[:-1])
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
        return Suspects(rows[[structure.is_guessed(*cell) for cell in cells]], np.vstack([rows, graded]))

    def _derivatives(self, table: Floats, cells: list[tuple[int, Property]]) -> Floats:
        stacked = self._synthesis(self._compliance.with_derivatives(table, cells))
        return stacked.reshape(len(stacked), -1)[1:]
