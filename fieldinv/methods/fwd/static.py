"""The `static` method: the peak basin, as if the load had stood still.

It had not, and inertia, damping and resonance over rock all change the peaks (Hadidi ch. 5). So
the dynamic model is fitted too, roughly, and the intervals reach from the one answer to the other.
"""

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.forward.compliance import Compliance
from fieldinv.forward.hankel import choose_grid
from fieldinv.methods.fwd.basins import Peaks, PosedBasin
from fieldinv.methods.fwd.peaks import PeakModel, pulse_of
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.structure import Structure
from fieldinv.signals.drop import Drop


class StaticModel:
    def __init__(self, structure: Structure, peaks: Peaks) -> None:
        self._structure, self._load = structure, peaks.load
        self._compliance = Compliance(
            choose_grid(*structure.bounding_tables(), peaks.radius, peaks.offsets, None), None
        )

    def __call__(self, values: Floats) -> Floats:
        return self._load * self._compliance(self._structure.table(values))[:, 0].real

    def linearise(self, values: Floats) -> tuple[Floats, Floats]:
        structure = self._structure
        stacked = (
            self._load
            * self._compliance.with_derivatives(structure.table(values), structure.entries)[..., 0].real
        )
        return stacked[0], structure.by_unknowns(values, stacked[1:])


def pose_static(drop: Drop, record: Record, plan: Plan) -> PosedBasin:
    structure, peaks = Structure(plan, record.columns, static=True), Peaks.of(drop)
    model = StaticModel(structure, peaks)
    dynamic = PeakModel(structure, peaks, pulse_of(drop, structure, 5e-3), fineness=0.35)
    return PosedBasin(model, structure, drop, plan, (dynamic, _towards_dynamic))


def _towards_dynamic(rng: np.random.Generator, count: int) -> Floats:
    """Mostly around the dynamic answer, whose pulse and damping are uncertain: it decides the verdict.

    Enough draws stay behind, or on the way, for the interval to hold the static answer too.
    """
    return np.where(
        rng.random(count) < 0.25, np.maximum(rng.uniform(-1, 1, count), 0), rng.normal(1, 0.2, count)
    )
