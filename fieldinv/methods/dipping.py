"""The `dynamic` method over dipping layers, with the finite elements as its model (Hadidi ch. 7)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import PlanError
from fieldinv.forward.elements.mesh import Mesh
from fieldinv.forward.elements.model import Impact, excited_frequency, surface_histories
from fieldinv.inference.priors import Prior, Priors
from fieldinv.inference.problem import Problem
from fieldinv.inference.searches import find_modes
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.fwd.dynamic import fit_histories, plain_problem
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.model.plan import Plan
from fieldinv.model.record import MOTION_ORDER
from fieldinv.model.structure import Structure
from fieldinv.signals.drop import Drop
from fieldinv.signals.sensors import advance

_ROUGH = 0.5
"""The search makes do with a mesh for this share of the load's highest frequency."""
_DIFFERENCE = 2e-3
"""A step in the unit cube that rises well above the rounding of single precision."""


@dataclass(frozen=True, eq=False)
class _ElementModel:
    """A window's data as the elements predict them. Without a `mesh`, each model gets its own.

    An unknown after the structure's is the sensors' delay behind the load.
    """

    structure: Structure
    priors: Priors
    window: DropWindow
    impact: Impact
    mesh: Mesh | None = None

    def __call__(self, values: Floats) -> Floats:
        window = self.window
        try:
            motions = surface_histories(
                self._table(values), self.impact, MOTION_ORDER[window.motion], self.mesh
            )
        except PlanError:  # these thicknesses and dips make interfaces cross
            return np.full(window.data.size, np.nan)
        for delay in values[len(self.structure.names) :]:
            motions = np.array([advance(motion, -delay * window.sample_rate) for motion in motions])
        return (motions @ window.operator).ravel()

    def linearise(self, values: Floats) -> tuple[Floats, Floats]:
        prediction = self(values)
        derivatives = np.zeros((len(values), len(prediction)))
        if np.isfinite(prediction).all():
            model, unit = self.meshed_for(values), self.priors.unit(values)
            steps = np.where(unit > 0.5, -_DIFFERENCE, _DIFFERENCE)
            for index, moved in enumerate(self.priors.values(unit + np.diag(steps))):
                derivatives[index] = (model(moved) - prediction) / (moved[index] - values[index])
        return prediction, derivatives

    def meshed_for(self, values: Floats) -> "_ElementModel":
        return replace(self, mesh=self.mesh or self.impact.mesh(self._table(values)))

    def problem(self) -> Problem:
        return replace(plain_problem(self.structure, self.window, self, self.linearise), priors=self.priors)

    def _table(self, values: Floats) -> Floats:
        return self.structure.table(values[: len(self.structure.names)])


def invert_drop(drop: Drop, plan: Plan, columns: Mapping[str, float], request: Request) -> Fit:
    if plan.errors.low_cut:
        raise PlanError(f"{plan.source}: errors.low_cut cannot be fitted over dipping layers; remove it")
    structure, window = Structure(plan, columns), DropWindow.of(drop, plan)
    priors = structure.priors
    frequency = min(excited_frequency(window.load, window.sample_rate), window.band[1])
    impact = Impact(window.load, window.sample_rate, window.radius, np.abs(window.offsets), frequency)
    rough = _ElementModel(structure, priors, window, replace(impact, frequency=_ROUGH * frequency))
    rough.meshed_for(priors.values(priors.centre))  # says which interfaces cross, if the plan's own do
    modes = find_modes(rough.problem(), request.search, request.rng, request.progress)

    # One mesh from here on, since a change of mesh would be a step in the cost.
    timed = Priors([*priors.each, Prior.gaussian(0.0, plan.errors.timing)])
    model = _ElementModel(structure, timed, window, impact).meshed_for(priors.values(modes[0].unit))
    modes = [replace(mode, unit=np.append(mode.unit, timed.centre[-1])) for mode in modes]
    fit = fit_histories(model.problem(), structure, window, plan, request, modes=modes)
    return replace(fit, details={**fit.details, "model": "finite elements"})
