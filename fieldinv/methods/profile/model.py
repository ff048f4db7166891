"""What a sounding would read on a profile, and how that changes with the profile."""

from dataclasses import dataclass

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv._base.progress import Progress, silent
from fieldinv.forward import materials
from fieldinv.forward.thin_layers.derivatives import Sensitivity, sensitivity
from fieldinv.forward.thin_layers.mesh import Stack
from fieldinv.forward.thin_layers.modes import solve_modes
from fieldinv.forward.thin_layers.response import Mapper, Mesher, stacks_of
from fieldinv.forward.thin_layers.sizing import complex_length_mesh
from fieldinv.methods.profile.ground import LOSSES, Ground, Profile
from fieldinv.methods.profile.sounding import Sounding
from fieldinv.model.layers import Property


@dataclass(frozen=True, eq=False)
class Prediction:
    """One row a reading. The derivatives are of log(compliance)."""

    compliance: Complexes
    by_log_modulus: Complexes
    by_interface: Complexes
    by_loss: Complexes


class Model:
    """Predicts soundings on one ground, and reports after each frequency so that it can be stopped."""

    def __init__(self, ground: Ground, mapper: Mapper = map, progress: Progress = silent) -> None:
        self.ground = ground
        self._mapper, self._progress = mapper, progress
        self._stage = ("Profile", 0.0)

    def report(self, stage: str, fraction: float) -> None:
        self._stage = (stage, fraction)
        self._progress(stage, fraction)

    def predict(
        self, profile: Profile, sounding: Sounding, tolerance: float, mesher: Mesher = complex_length_mesh
    ) -> Prediction:
        ground, spread = self.ground, sounding.spread
        table, cuts = ground.table(profile), ground.cuts(profile)

        def solve(stack: Stack) -> Sensitivity:
            mesh = mesher(stack, spread, tolerance)
            return sensitivity(stack, mesh, solve_modes(stack, mesh), spread)

        each = []
        for one in self._mapper(solve, stacks_of(table, sounding.omegas)):
            each.append(one)
            self._progress(*self._stage)
        compliance = np.array([one.compliance for one in each])[sounding.measured]
        by_modulus = np.array([one.by_log_modulus for one in each])[sounding.measured] / compliance[:, None]
        by_thickness = (
            np.array([one.by_log_thickness for one in each])[sounding.measured] / compliance[:, None]
        )
        by_thickness *= 1 / table[:, Property.THICKNESS]
        by_loss = by_modulus * _loss_slopes(table, sounding.omegas)[np.nonzero(sounding.measured)[0]]
        middles, above = ground.middles(cuts), np.searchsorted(cuts, profile.interfaces)
        return Prediction(
            compliance,
            by_modulus @ np.eye(len(profile.log_moduli))[np.searchsorted(profile.interfaces, middles)],
            by_thickness[:, above] - by_thickness[:, above + 1],
            by_loss @ ground.loss_scales[ground.material_at(middles)],
        )


def _loss_slopes(table: Floats, omegas: Complexes) -> Complexes:
    """The derivative of each layer's (column's) log modulus by the logarithm of its loss."""
    slopes = np.zeros((len(omegas), len(table)), dtype=complex)
    for layer, row in enumerate(table):
        for column in LOSSES:
            if row[column]:
                slopes[:, layer] += row[column] * materials.sensitivity(row, column, omegas)
    return slopes
