"""The `peaks` method: the model of `dynamic`, fitted to the peak of each history alone."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from fieldinv._base.arrays import Complexes, Floats
from fieldinv.forward.synthesis import Synthesis, synthesise
from fieldinv.inference.problem import Posterior, Problem
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.below import with_what_lies_below
from fieldinv.methods.fwd.basins import PosedBasin
from fieldinv.methods.fwd.device import device_unknowns
from fieldinv.methods.fwd.history_model import FINE, ROUGH, HistoryModel
from fieldinv.methods.fwd.real_drop import RealDrop
from fieldinv.methods.fwd.real_layers import RealLayers
from fieldinv.methods.observation import Weighing
from fieldinv.model import assumptions
from fieldinv.model.finding import Finding
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Estimate
from fieldinv.signals.drop import Drop

_HIGHEST = 400.0
"""Hz. A judgement: no drop's pulse has anything to speak of above it."""
_FAR_START = 0.01
"""A model error above this share may only be that of a start far from the answer, and is sized again."""
_HINTS_AT_ROCK, _ROCK_STEP, _ROCK_DEPTHS = 0.02, 20.0, (1.0, 2.5)
"""From this misfit of the static fit on, ground so many times stiffer is also tried at these depths, m."""


class _PeakModel(HistoryModel):
    """(sensors,), m. A peak moves as the history does at its crest, where the slope in time is zero."""

    def _outputs(self, planes: Complexes) -> Floats:
        crests = self._synthesis(planes[0]).argmax(axis=1)
        return np.einsum("psf,fs->ps", planes.view(np.float64), self._synthesis.basis[:, crests])


class PosedPeaks(RealDrop, PosedBasin):
    """A basin says too little to find the ground or the laws, so the intervals average over them."""

    def __init__(self, drop: Drop, record: Record, plan: Plan, covered: float = assumptions.COVERED) -> None:
        layers = RealLayers(plan, record.columns, drop.layout.radius, covered)
        self._take_layers(drop, plan, layers)
        # Over an unknown ground, a rough model errs by far less than the intervals.
        tolerance, fineness = (5e-3, ROUGH) if layers.has_ground else (1e-3, FINE)
        device = device_unknowns(record, plan) if layers.has_ground else {}
        pulses, remarks = _pulses(
            drop, bool(layers.bounding_tables()[1][:, Property.DAMPING].any()), tolerance
        )
        self._models = [
            _PeakModel(
                layers, list(device), replace(pulse, basis=self._load * pulse.basis), drop.layout, fineness
            )
            for pulse in pulses
        ]
        model, *others = self._models
        super().__init__(model, layers, drop, plan, device, others[0] if others else None, remarks)
        self.is_cheap = not (layers.has_ground or layers.is_computed)

    def weighings(self, best: Callable[[], Floats]) -> Iterator[Weighing]:
        yield Weighing(self.weighed_at(best()))
        if self.model_error > _FAR_START:
            yield Weighing(self.weighed_at(best()))
        yield from self.while_stale(best)

    def weighed_at(self, values: Floats) -> Problem:
        departure = self.departure(values)
        model, *others = (each.departing(departure) for each in self._models)
        self._problem = replace(self._problem, forward=model, linearise=model.linearise)
        self._other = others[0] if others else None
        return super().weighed_at(values)

    def describe(self, posterior: Posterior, estimates: Mapping[str, Estimate], request: Request) -> Fit:
        """Of the ground, peaks can show only a stiff layer, and only a shallow one."""
        fit = super().describe(posterior, estimates, request)
        best = dict(zip(self.unknowns, posterior.best, strict=True))
        if best.get("below.step", 1.0) < _ROCK_STEP**0.5:
            return fit
        told = with_what_lies_below(fit, self.layers, posterior, self.plan.units)
        return told if told.state.ground_changes else fit

    def with_unseen_errors(self, posterior: Posterior, rng: np.random.Generator) -> Posterior:
        is_open = self.layers.has_ground or bool(self.layers.stressed)
        return replace(super().with_unseen_errors(posterior, rng), is_centred=is_open)


def starts_from(static: Fit, plan: Plan) -> list[Mapping[str, float]]:
    """Where a fit over an unknown ground begins. It has too many valleys to search for every basin."""

    def on_rock(depth: float) -> Mapping[str, float]:
        return {**static.best, "below.depth": depth, "below.step": _ROCK_STEP}

    if found := static.best.get(f"{plan.layers[-1].name}.thickness"):
        return [on_rock(found), static.best]
    return [static.best, *map(on_rock, _ROCK_DEPTHS if static.misfit > _HINTS_AT_ROCK else ())]


def _pulses(drop: Drop, hysteretic: bool, tolerance: float) -> tuple[list[Synthesis], tuple[Finding, ...]]:
    """For a unit load: the drop's own; or else the usual one and a shorter, with a remark that says so."""
    histories = drop.histories
    if histories is not None and histories.load is not None and histories.peak_load:
        first = max(histories.onset - (histories.end - histories.onset) // 8, 0)
        load, rate = histories.load[first : histories.stop] / histories.peak_load, histories.sample_rate
        return [synthesise(load, rate, hysteretic=hysteretic, tolerance=tolerance, highest=_HIGHEST)], ()
    is_light = len(drop.deflections) == 1 and (drop.load or 0.0) < assumptions.LIGHT_LOAD
    usual, deviation = assumptions.LIGHT_PULSE if is_light else assumptions.USUAL_PULSE
    assumed = f"{1e3 * usual:.0f} ms, give or take {1e3 * deviation:.0f}"
    remark = Finding("assumed", f"the record has no load history: a haversine of {assumed}, is assumed")
    return [_haversine(duration, hysteretic, tolerance) for duration in (usual, usual - deviation)], (remark,)


@cache
def _haversine(duration: float, hysteretic: bool, tolerance: float) -> Synthesis:
    rate = 4000.0
    load = np.sin(np.pi * np.clip((np.arange(0, 0.06, 1 / rate) - 0.002) / duration, 0, 1)) ** 2
    return synthesise(load, rate, hysteretic=hysteretic, tolerance=tolerance)
