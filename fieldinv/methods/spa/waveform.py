"""The `waveform` method: windowed histories driven by the measured loads (Hadidi, chapter 7)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.forward.wavefield import HAMMER_RADIUS
from fieldinv.inference.clustered import blocks, calibrated
from fieldinv.inference.problem import IndependentErrors, Problem
from fieldinv.inference.searches import sample
from fieldinv.methods.base import Fit, Request
from fieldinv.methods.estimate import layered_fit
from fieldinv.methods.spa.histories import Histories
from fieldinv.methods.spa.panels import fit_panel
from fieldinv.methods.walkaway.search import (
    climb,
    level_structure,
    reopen,
    rivals,
    settle,
    with_unseen_errors,
)
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.signals.gather import Gather

_POOR_FIT, _POOREST_FIT = 0.1, 0.5
_SEARCH_FINENESS, _MIDDLE_FINENESS, _FINENESS = 0.45, 0.6, 0.8
_RUNGS = (0.25, 0.55)
_SCREENED, _STARTS = 100, 5
_LEAST_ERROR = 3e-3
"""Of a trace's norm; about the forward model's own."""


@dataclass(frozen=True, eq=False)
class _Errors:
    """A deviation for each datum, and a free delay between each load cell and its sensors."""

    deviations: Floats
    delays: Floats
    """Orthonormal rows: what such a delay does to the data, once divided by the deviations."""

    def whiten(self, residuals: Floats) -> Floats:
        white = residuals / self.deviations
        return white - white @ self.delays.T @ self.delays


def invert_waveforms(gathers: Sequence[Gather], record: Record, plan: Plan, request: Request) -> Fit:
    structure = level_structure(plan, record)
    radius = plan.geometry.plate_radius or record.plate_radius or HAMMER_RADIUS

    def filtered(share: float, fineness: float) -> list[Histories]:
        return [Histories(gather, structure, radius, share, fineness) for gather in gathers]

    def problem_of(hammers: list[Histories]) -> Problem:
        """Its cost is half the mean square misfit, in percent."""
        count = sum(len(hammer.measured) for hammer in hammers)

        def forward(values: Floats) -> Floats:
            return _joined([hammer.predicted(values) for hammer in hammers])

        def linearise(values: Floats) -> tuple[Floats, Floats]:
            predicted, slopes = zip(*(hammer.linearised(values) for hammer in hammers), strict=True)
            return _joined(predicted), _joined(slopes)

        data = _joined([hammer.measured for hammer in hammers])
        return Problem(structure.priors, data, forward, IndependentErrors(np.sqrt(count / 100)), linearise)

    hammers = filtered(1.0, _FINENESS)
    problem = problem_of(hammers)
    rungs = [problem_of(filtered(share, _SEARCH_FINENESS)) for share in _RUNGS]
    modes = settle(problem, rivals(climb(rungs, request, _SCREENED, _STARTS))[:3])
    middle = filtered(_RUNGS[-1], _MIDDLE_FINENESS)
    weighed = replace(
        problem_of(middle), errors=_learnt_errors(middle, structure.priors.values(modes[0].unit))
    )
    modes = reopen(weighed, structure, settle(weighed, [mode.unit for mode in modes]), request)
    request.progress("Weighing the errors", 0.0)
    for _ in range(2):
        problem = replace(problem, errors=_learnt_errors(hammers, structure.priors.values(modes[0].unit)))
        modes = settle(problem, rivals(modes))
    best = structure.priors.values(modes[0].unit)
    problem = calibrated(problem, modes[0].unit, _clusterings(hammers), _systematic(hammers, best))
    modes = settle(problem, rivals(modes))
    posterior = sample(problem, modes, request.search, request.rng, request.progress)
    posterior = with_unseen_errors(posterior, structure, plan, request)

    predicted = [hammer.predicted(posterior.best) for hammer in hammers]
    misfit = float(np.linalg.norm(_joined(predicted) - problem.data) / np.linalg.norm(problem.data))
    noise = np.sqrt(np.mean(np.concatenate([hammer.noise for hammer in hammers]) ** 2))
    fit = layered_fit(
        structure, posterior, plan, misfit, round(min(_POOR_FIT + 1.5 * noise, _POOREST_FIT), 2)
    )
    windows = [
        {"time": [float(hammer.times[0]), float(hammer.times[-1])], "cutoff": hammer.cutoff}
        for hammer in hammers
    ]
    drawn = tuple(
        fit_panel(gather.shot, hammer.times, hammer.measured, rows, order)
        for order, (gather, hammer, rows) in enumerate(zip(gathers, hammers, predicted, strict=True))
    )
    return replace(fit, details={**fit.details, "windows": windows}, panels=fit.panels + drawn)


def _joined(blocks: Sequence[Floats]) -> Floats:
    """Every hammer's sensors x samples, end to end. Leading axes carry through."""
    return np.concatenate(
        [block.reshape(*block.shape[:-2], block.shape[-2] * block.shape[-1]) for block in blocks], axis=-1
    )


def _learnt_errors(hammers: Sequence[Histories], values: Floats) -> _Errors:
    deviations, slopes = [], []
    for hammer in hammers:
        predicted = hammer.predicted(values)
        left = np.linalg.norm(predicted - hammer.measured, axis=1, keepdims=True)
        deviations.append(
            np.hypot(left, _LEAST_ERROR) * np.ones(predicted.shape) / np.sqrt(predicted.shape[1])
        )
        cycles = 2j * np.pi * np.fft.rfftfreq(predicted.shape[1])
        slopes.append(np.fft.irfft(np.fft.rfft(predicted) * cycles, predicted.shape[1]) / deviations[-1])
    delays = np.array([_joined([each * (each is own) for each in slopes]) for own in slopes])
    return _Errors(_joined(deviations), delays / np.linalg.norm(delays, axis=1, keepdims=True))


def _systematic(hammers: Sequence[Histories], values: Floats) -> float:
    """The share of the residual's power that noise cannot explain, given how roughly noise is known."""
    left = np.concatenate([((h.predicted(values) - h.measured) ** 2).sum(axis=1) for h in hammers])
    noise = np.concatenate([hammer.noise for hammer in hammers]) ** 2 + _LEAST_ERROR**2
    return max(1 - 2 * float(np.median(noise / left)), 0.0)


def _clusterings(hammers: Sequence[Histories]) -> list[np.ndarray]:
    """Each sensor's samples together, and then short stretches of them."""
    lengths = [len(row) for hammer in hammers for row in hammer.measured]
    sensors = np.repeat(np.arange(len(lengths)), lengths)
    stretches = np.concatenate([blocks(np.arange(length, dtype=float), 8) for length in lengths])
    return [sensors, 8 * sensors + stretches]
