"""The `dynamic` method over dipping layers, with the finite elements as its model (Hadidi ch. 7)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fieldinv.arrays import Floats
from fieldinv.drop import Drop
from fieldinv.errors import PlanError
from fieldinv.forward.elements.mesh import Mesh
from fieldinv.forward.elements.model import Impact, surface_histories
from fieldinv.inference.searches import find_modes
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.fwd.dynamic import fit_histories, plain_problem
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.plan import Plan
from fieldinv.record import MOTION_ORDER
from fieldinv.structure import Structure

_EXCITED = 0.02
"""The mesh carries waves up to where the load's spectrum has fallen to this share of its peak."""
_ROUGH = 0.5
"""The search makes do with this share of that frequency."""
_DIFFERENCE = 2e-3
"""A step in the unit cube that rises well above the rounding of single precision."""


@dataclass(frozen=True, eq=False)
class _ElementModel:
    """A window's data as the elements predict them. Without a `mesh`, each model gets its own."""

    structure: Structure
    window: DropWindow
    impact: Impact
    mesh: Mesh | None = None

    def __call__(self, values: Floats) -> Floats:
        table, order = self.structure.table(values), MOTION_ORDER[self.window.motion]
        try:
            return (surface_histories(table, self.impact, order, self.mesh) @ self.window.operator).ravel()
        except PlanError:  # these thicknesses and dips make interfaces cross
            return np.full(self.window.data.size, np.nan)

    def meshed_for(self, values: Floats) -> "_ElementModel":
        return replace(self, mesh=self.mesh or self.impact.mesh(self.structure.table(values)))

    def linearise(self, values: Floats) -> tuple[Floats, Floats]:
        priors, prediction = self.structure.priors, self(values)
        derivatives = np.zeros((len(values), len(prediction)))
        if np.isfinite(prediction).all():
            model, unit = self.meshed_for(values), priors.unit(values)
            steps = np.where(unit > 0.5, -_DIFFERENCE, _DIFFERENCE)
            for index, moved in enumerate(priors.values(unit + np.diag(steps))):
                derivatives[index] = (model(moved) - prediction) / (moved[index] - values[index])
        return prediction, derivatives


def invert_drop(drop: Drop, plan: Plan, columns: Mapping[str, float], request: Request) -> Fit:
    structure, window = Structure(plan, columns), DropWindow.of(drop, plan)
    priors, frequency = structure.priors, _highest_frequency(window)
    impact = Impact(window.load, window.sample_rate, window.radius, np.abs(window.offsets), frequency)
    rough = _ElementModel(structure, window, replace(impact, frequency=_ROUGH * frequency))
    rough.meshed_for(priors.values(priors.centre))  # says which interfaces cross, if the plan's own do
    searched = plain_problem(structure, window, rough, rough.linearise)
    modes = find_modes(searched, request.search, request.rng, request.progress)
    # One mesh from here on: a change of mesh would be a step in the cost.
    model = _ElementModel(structure, window, impact).meshed_for(priors.values(modes[0].unit))
    problem = plain_problem(structure, window, model, model.linearise)
    fit = fit_histories(problem, structure, window, plan, request, modes=modes)
    return replace(fit, details={**fit.details, "model": "finite elements"})


def _highest_frequency(window: DropWindow) -> float:
    count = 4 * len(window.load)
    spectrum = np.abs(np.fft.rfft(window.load, count))
    excited = np.flatnonzero(spectrum > _EXCITED * spectrum.max())[-1] * window.sample_rate / count
    return float(min(excited, window.band[1]))
