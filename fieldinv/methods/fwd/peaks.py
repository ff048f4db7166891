"""The `peaks` method: the dynamic model, fitted to the peak of each history alone."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.synthesis import Synthesis, synthesise
from fieldinv.methods.fwd import assumptions
from fieldinv.methods.fwd.basins import Peaks, PosedBasin
from fieldinv.methods.fwd.device import device_unknowns
from fieldinv.methods.fwd.history_model import FINE, ROUGH, HistoryModel
from fieldinv.model.finding import Finding
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.structure import Structure, Unknown
from fieldinv.signals.drop import Drop

_HIGHEST = 400.0
"""Hz. A judgement: no drop's pulse has anything to speak of above it."""


class _PeakModel(HistoryModel):
    """(sensors,), m. A peak moves as the history does at its crest, where the slope in time is zero."""

    def _outputs(self, planes: Complexes) -> Floats:
        crests = self._synthesis(planes[0]).argmax(axis=1)
        return np.einsum("psf,fs->ps", planes.view(np.float64), self._synthesis.basis[:, crests])


def pose_peaks(drop: Drop, record: Record, plan: Plan) -> PosedBasin:
    """On the layers as they are planned, over a uniform subgrade."""
    return _posed(drop, plan, Structure(plan, record.columns), 1e-3, FINE)


def pose_peaks_as_built(drop: Drop, record: Record, plan: Plan) -> PosedBasin:
    """With all that a plan cannot know left unknown. It gives only intervals, so a rough model serves."""
    structure = Structure(plan, record.columns, as_built=True, ground=True)
    device = device_unknowns(record, plan) if structure.has_ground else {}
    posed = _posed(drop, plan, structure, 5e-3, ROUGH, device)
    posed.is_cheap = False
    return posed


def _posed(
    drop: Drop,
    plan: Plan,
    structure: Structure,
    tolerance: float,
    fineness: float,
    device: Mapping[str, Unknown] = {},
) -> PosedBasin:
    peaks, histories = Peaks.of(drop), drop.histories
    hysteretic = bool(structure.bounding_tables()[1][:, Property.DAMPING].any())

    def model(pulse: Synthesis) -> _PeakModel:
        loaded = replace(pulse, basis=peaks.load * pulse.basis)
        return _PeakModel(structure, loaded, peaks.radius, peaks.offsets, fineness)

    if histories is not None and histories.load is not None and histories.peak_load:
        first = max(histories.onset - (histories.end - histories.onset) // 8, 0)
        load = histories.load[first : histories.stop] / histories.peak_load
        own = synthesise(
            load, histories.sample_rate, hysteretic=hysteretic, tolerance=tolerance, highest=_HIGHEST
        )
        return PosedBasin(model(own), structure, drop, plan, device)
    usual, shorter = (
        model(_haversine(duration, hysteretic, tolerance))
        for duration in (assumptions.USUAL_PULSE, assumptions.USUAL_PULSE - assumptions.PULSE_DEVIATION)
    )
    assumed = f"{1e3 * assumptions.USUAL_PULSE:.0f} ms, give or take {1e3 * assumptions.PULSE_DEVIATION:.0f}"
    note = f"the record has no load history: a haversine of {assumed}, is assumed"
    return PosedBasin(usual, structure, drop, plan, device, shorter, (Finding("assumed", note),))


@cache
def _haversine(duration: float, hysteretic: bool, tolerance: float) -> Synthesis:
    rate = 4000.0
    load = np.sin(np.pi * np.clip((np.arange(0, 0.06, 1 / rate) - 0.002) / duration, 0, 1)) ** 2
    return synthesise(load, rate, hysteretic=hysteretic, tolerance=tolerance)
