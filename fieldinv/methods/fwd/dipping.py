"""The `dynamic` method over dipping layers, with the finite elements as its model (Hadidi ch. 7)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv._base.errors import PlanError
from fieldinv.forward.elements.mesh import Mesh
from fieldinv.forward.elements.model import PlateLoad, excited_frequency, surface_histories
from fieldinv.inference.priors import Priors
from fieldinv.methods.fwd.histories import PosedHistories
from fieldinv.methods.fwd.history_model import ModelErrorDirections, typical_error
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.methods.observation import FirstLook, Weighing
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.record import MOTION_ORDER, Record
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

    The last unknown is the sensors' delay behind the load.
    """

    structure: Structure
    priors: Priors
    window: DropWindow
    impact: PlateLoad
    mesh: Mesh | None = None

    def __call__(self, values: Floats) -> Floats:
        return self._windowed(self._motions(self.structure.table(values[:-1])), values[-1])

    def linearise(self, values: Floats) -> tuple[Floats, Floats]:
        motions = self._motions(self.structure.table(values[:-1]))
        prediction = self._windowed(motions, values[-1])
        derivatives = np.zeros((len(values), len(prediction)))
        if np.isfinite(prediction).all():
            model, unit = self.meshed_for(values), self.priors.unit(values)
            steps = np.where(unit > 0.5, -_DIFFERENCE, _DIFFERENCE)
            for index, moved in enumerate(self.priors.values(unit + np.diag(steps))):
                other = self._windowed(motions, moved[-1]) if index == len(values) - 1 else model(moved)
                derivatives[index] = (other - prediction) / (moved[index] - values[index])
        return prediction, derivatives

    def error_directions(self, values: Floats) -> ModelErrorDirections:
        """What a typical error in each Poisson's ratio and density that the plan leaves out would do."""
        structure, prediction, rows = self.structure, self(values), []
        for layer, column in product(range(len(structure.layers)), (Property.POISSON, Property.DENSITY)):
            if structure.is_guessed(layer, column):
                table = structure.table(values[:-1])
                table[layer, column] -= typical_error(table[layer], column)
                rows.append(self._windowed(self._motions(table), values[-1]) - prediction)
        guessed = np.reshape(rows, (-1, len(prediction)))
        return ModelErrorDirections(guessed, guessed[:0])

    def meshed_for(self, values: Floats) -> "_ElementModel":
        return replace(self, mesh=self.mesh or self.impact.mesh(self.structure.table(values[:-1])))

    def _motions(self, table: Floats) -> Floats:
        try:
            return surface_histories(table, self.impact, MOTION_ORDER[self.window.motion], self.mesh)
        except PlanError:  # these thicknesses and dips make interfaces cross
            return np.full(self.window.motions.shape, np.nan)

    def _windowed(self, motions: Floats, delay: float) -> Floats:
        delayed = np.array([advance(motion, -delay * self.window.sample_rate) for motion in motions])
        return (delayed @ self.window.operator).ravel()


class DippingHistories(PosedHistories):
    def __init__(self, drop: Drop, record: Record, plan: Plan) -> None:
        if plan.errors.low_cut:
            raise PlanError(f"{plan.source}: errors.low_cut cannot be fitted over dipping layers; remove it")
        super().__init__(drop, record, plan, Structure(plan, record.columns))
        window, priors = self.window, self.priors
        frequency = min(excited_frequency(window.load, window.sample_rate), window.band[1])
        impact = PlateLoad(
            window.load, window.sample_rate, window.layout.even_radius, np.abs(window.offsets), frequency
        )
        self._fine = _ElementModel(self.structure, priors, window, impact)
        self._rough = replace(self._fine, impact=replace(impact, frequency=_ROUGH * frequency))
        self._rough.meshed_for(priors.values(priors.centre))  # says which interfaces cross, if any do

    def first_look(self) -> FirstLook:
        return FirstLook([self.plain_problem(self._rough)])

    def weighings(self, best: Callable[[], Floats]) -> Iterator[Weighing]:
        self._details["model"] = "finite elements"
        # One mesh from here on, since a change of mesh would be a step in the cost.
        model = self._fine.meshed_for(best())
        directions = model.error_directions(best())
        for _ in range(2):
            yield Weighing(self.weigh(model, best(), directions))
