"""The `static` method: elastic layers, as if the load had stood still."""

from fieldinv._base.arrays import Floats
from fieldinv.forward.compliance import Compliance
from fieldinv.forward.hankel import choose_grid
from fieldinv.inference.priors import Prior
from fieldinv.methods.fwd.basins import Peaks, PosedBasin
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.structure import Structure
from fieldinv.signals.drop import Drop

_SOIL_OVER_ROCK = Prior(0.3, 10.0, "log-uniform")
"""m. Less soil belongs in the plan as a layer, and no sensor feels what lies deeper. Judgements."""


class StaticModel:
    """(sensors,), m: the deflections of elastic layers, with their 30 Hz moduli."""

    def __init__(self, structure: Structure, peaks: Peaks) -> None:
        self._structure, self._load = structure, peaks.load
        grid = choose_grid(*structure.bounding_tables(), peaks.radius, peaks.offsets, None)
        self._compliance = Compliance(grid, None)

    def __call__(self, values: Floats) -> Floats:
        return self._load * self._compliance(self._structure.table(values))[:, 0].real

    def linearise(self, values: Floats) -> tuple[Floats, Floats]:
        structure = self._structure
        planes = self._compliance.with_derivatives(structure.table(values), structure.entries)
        stacked = self._load * planes[..., 0].real
        return stacked[0], structure.by_unknowns(values, stacked[1:])


def pose_static(drop: Drop, record: Record, plan: Plan) -> PosedBasin:
    """A drop's peaks (m), to be explained by elastic layers under its peak load (Hadidi 2007, ch. 5)."""
    structure, peaks = Structure(plan, record.columns, static=True), Peaks.of(drop)
    return PosedBasin(StaticModel(structure, peaks), structure, drop, plan)


def pose_on_stiff_layer(drop: Drop, record: Record, plan: Plan) -> PosedBasin:
    """The same over a rigid layer, with the thickness of the plan's last layer as one more unknown."""
    soil = plan.layers[-1].model_copy(update={"thickness": _SOIL_OVER_ROCK, "below": None})
    vars(soil).pop("properties", None)
    return pose_static(drop, record, plan.model_copy(update={"layers": (*plan.layers[:-1], soil)}))
