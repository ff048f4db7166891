"""The `peaks` method: the dynamic model, fitted to the peak of each history alone."""

from functools import cache

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.forward.compliance import Compliance
from fieldinv.forward.hankel import choose_grid
from fieldinv.forward.synthesis import Synthesis, synthesise
from fieldinv.methods.fwd.basins import Peaks, PosedBasin
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.structure import Structure
from fieldinv.signals.drop import Drop

# A basin does not say how long its pulse was: 30 ms is usual, and 25 to 35 ms common.
_USUAL_PULSE, _PULSE_DEVIATION = 0.030, 0.004
_HIGHEST = 400.0
"""Hz. A judgement: no drop's pulse has anything to speak of above it."""


class PeakModel:
    """The peak deflections of a structure under a pulse of unit height, scaled to a drop's load."""

    def __init__(self, structure: Structure, peaks: Peaks, pulse: Synthesis, fineness: float = 0.6) -> None:
        self._structure, self._pulse, self._load = structure, pulse, peaks.load
        grid = choose_grid(*structure.bounding_tables(), peaks.radius, peaks.offsets, pulse.omega, fineness)
        self._compliance = Compliance(grid, pulse.omega)

    def __call__(self, values: Floats) -> Floats:
        return self._load * self._pulse(self._compliance(self._structure.table(values))).max(axis=1)

    def linearise(self, values: Floats) -> tuple[Floats, Floats]:
        structure = self._structure
        histories = self._pulse(self._compliance.with_derivatives(structure.table(values), structure.entries))
        crests = histories[0].argmax(axis=1)
        stacked = self._load * histories[:, np.arange(len(crests)), crests]
        return stacked[0], structure.by_unknowns(values, stacked[1:])


def pulse_of(drop: Drop, structure: Structure, tolerance: float) -> Synthesis:
    """The drop's own load history at unit height, or else the usual haversine."""
    hysteretic = bool(structure.bounding_tables()[1][:, Property.DAMPING].any())
    histories = drop.histories
    if histories is None or histories.load is None or not histories.peak_load:
        return _haversine(_USUAL_PULSE, hysteretic, tolerance)
    first = max(histories.onset - (histories.end - histories.onset) // 8, 0)
    load = histories.load[first : histories.stop] / histories.peak_load
    return synthesise(
        load, histories.sample_rate, hysteretic=hysteretic, tolerance=tolerance, highest=_HIGHEST
    )


@cache
def _haversine(duration: float, hysteretic: bool, tolerance: float) -> Synthesis:
    rate = 4000.0
    load = np.sin(np.pi * np.clip((np.arange(0, 0.06, 1 / rate) - 0.002) / duration, 0, 1)) ** 2
    return synthesise(load, rate, hysteretic=hysteretic, tolerance=tolerance)


def pose_peaks(drop: Drop, record: Record, plan: Plan) -> PosedBasin:
    structure, peaks = Structure(plan, record.columns), Peaks.of(drop)
    model = PeakModel(structure, peaks, pulse_of(drop, structure, 1e-3))
    if drop.histories is not None and drop.histories.load is not None:
        return PosedBasin(model, structure, drop, plan)
    shorter = PeakModel(structure, peaks, _haversine(_USUAL_PULSE - _PULSE_DEVIATION, False, 1e-3))
    usual = f"{1e3 * _USUAL_PULSE:.0f} ms, give or take {1e3 * _PULSE_DEVIATION:.0f}"
    note = f"the record has no load history: a haversine of {usual}, is assumed"
    return PosedBasin(model, structure, drop, plan, (shorter, np.random.Generator.standard_normal), (note,))
