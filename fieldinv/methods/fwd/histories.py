"""A drop's histories, posed for any model of them: their errors, and what is said of a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.inference.priors import Prior, Priors
from fieldinv.inference.problem import IndependentErrors, LinearisedModel, Posterior, Problem
from fieldinv.methods.base import Fit, Request, poor_fit
from fieldinv.methods.below import with_what_lies_below
from fieldinv.methods.fwd import device
from fieldinv.methods.fwd.history_model import ModelErrorDirections
from fieldinv.methods.fwd.likelihood import HistoryErrors, Linearised, Sizes, first_errors
from fieldinv.methods.fwd.trimming import Kept
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.methods.observation import Observation
from fieldinv.model import assumptions
from fieldinv.model.plan import Plan
from fieldinv.model.record import Record
from fieldinv.model.result import Estimate, FitState
from fieldinv.model.structure import Structure, Unknown
from fieldinv.signals.drop import Drop

_MOSTLY = 0.7
"""Of a residual's square. The time after the peaks is about half of a window."""


class PosedHistories(Observation):
    """A drop's windowed histories. After the structure's unknowns come those of the device."""

    structure: Structure
    error_sizes: Sizes
    """Those of the latest weighing."""
    _doubts_gain = False
    _least_white = 0.0

    def __init__(self, drop: Drop, record: Record, plan: Plan, structure: Structure) -> None:
        self.plan, self.structure, self.window = plan, structure, DropWindow.of(drop, plan)
        self._device = device.device_unknowns(record, plan)
        if not plan.dips:
            self._device = {"gain": Unknown(assumptions.SHARED_GAIN, "number", False), **self._device}
        self.unknowns = structure.unknowns | self._device
        self.kept, self._least_misfit, self._sensors = Kept.whole(self.window), np.inf, len(drop.names)
        self._details: dict[str, object] = self.window.details()
        self._peaks = drop.deflections

    def plain_problem(self, model: LinearisedModel, priors: Priors | None = None) -> Problem:
        """Under `first_errors`; by default with priors that have no narrow pit, for a search.

        These errors are too small to judge a calibration, so it is taken as right unless it is plainly not.
        """
        each = dict(zip(self.unknowns, (priors or self.priors.widened()).each, strict=True))
        if "gain" in each:
            usual = replace(assumptions.SHARED_GAIN, odd_share=0.0)
            each["gain"] = replace(usual, deviation=usual.odd_deviation) if self._doubts_gain else usual
        errors = first_errors(self.kept, self.plan.errors)
        return Problem(Priors(list(each.values())), self.window.data.ravel(), model, errors, model.linearise)

    def weigh(self, model: LinearisedModel, values: Floats, directions: ModelErrorDirections) -> Problem:
        """The problem under the errors that its residual shows at these values of the unknowns."""
        self.model, priors, data = model, self.priors, self.window.data.ravel()
        unweighted = Problem(priors, data, model, IndependentErrors(1.0), model.linearise)
        unit, precision = priors.unit(values), priors.odd_weight**2
        residual, jacobian = unweighted.residual_and_jacobian(unit)
        if "gain" in self._device and not self._doubts_gain:  # it must not excuse the residual unasked
            jacobian[len(self.structure.names)] = 0.0
        here = Linearised(residual, jacobian, precision, precision * (unit - priors.centre))
        self._least_misfit = min(self._least_misfit, self.kept.misfit(residual))
        prediction = (data + residual).reshape(self.window.data.shape)
        errors = HistoryErrors(self.kept, self.plan.errors, prediction, directions)
        self.error_sizes = errors.sizes(here, self._least_misfit, self._least_white)
        self._weighed = replace(unweighted, errors=errors.at(self.error_sizes, self.repeats))
        return self._weighed

    def resume(self, state: FitState, constants: Mapping[str, Prior]) -> None:
        """Before any fit: trim the traces as an earlier result did, and take a survey's device constants."""
        self.kept = Kept.as_in(state, self.window)
        self._device = {
            name: each._replace(prior=constants.get(name, each.prior)) for name, each in self._device.items()
        }
        self.unknowns = self.structure.unknowns | self._device

    def describe(self, posterior: Posterior, estimates: Mapping[str, Estimate], request: Request) -> Fit:
        window, prediction = self.window, self.model(posterior.best)
        misfit = self.kept.misfit(prediction - window.data.ravel())
        cut = [name for name, each in estimates.items() if each.bound and name.endswith(".modulus")]
        own = posterior.only(np.arange(len(self.structure.names), len(self.unknowns)))
        found = device.estimates(self._device, own, self.plan)
        findings = [*device.findings(found, cut), *self.kept.findings(prediction, self.plan.units)]
        panels = window.panels(prediction.reshape(window.data.shape))
        errors = self.error_sizes.of_the_signal()
        state = replace(self.kept.state(), model_error=errors["rough"])
        details = {**self._details, "set_aside": list(state.set_aside), "model_error": errors}
        details["shortened"] = {str(sensor): time for sensor, time in state.shortened}
        details["fitted"] = _fitted_peaks(window, prediction, self._peaks)
        cause = _likely_cause(self.kept, prediction, cut)
        findings[:0] = poor_fit(misfit, self.plan, assumptions.POOR_HISTORY_FIT, cause)
        fit = Fit(
            misfit, quantities=found, findings=tuple(findings), state=state, details=details, panels=panels
        )
        return with_what_lies_below(fit, self.structure, posterior, self.plan.units)


def _fitted_peaks(window: DropWindow, prediction: Floats, peaks: tuple[float, ...]) -> dict[str, float]:
    """By sensor number, m: the measured peak, times the fit's over the record's in the same window."""
    both = np.array([prediction.reshape(window.data.shape), window.data]) @ window.cosines.T
    fitted, measured = both.cumsum(axis=2) if window.motion == "velocity" else both
    seen = (measured * (np.arange(len(window.time)) <= window.crests[:, None])).max(axis=1)
    rows = zip(window.sensors, fitted.max(axis=1).tolist(), seen.tolist(), strict=True)
    return {str(sensor + 1): peaks[sensor] * top / own for sensor, top, own in rows if own > 0}


def _likely_cause(kept: Kept, prediction: Floats, cut: Sequence[str]) -> str:
    """Of a poor fit, from where its residual lies, with the next step. `cut` are moduli on their bounds."""
    window = kept.window
    squares = ((prediction.reshape(window.data.shape) - window.data) @ window.cosines.T * kept.weights) ** 2
    by_sensor, squares = (squares / window.sizes[:, None] ** 2).sum(axis=1), squares.sum(axis=0)
    if cut:
        return f"{cut[0]} is at the end of its range, so widen that, or check the load's unit and the layers"
    if by_sensor.max() > by_sensor.sum() / 2:
        number = window.sensors[int(by_sensor.argmax())] + 1
        return f"most of it is at sensor {number}, so check that sensor's offset and seating, or leave it out"
    if squares[window.crests.max() :].sum() > _MOSTLY * squares.sum():
        return "most of it comes after the peaks, as from echoes or drift, so shorten the window or use peaks"
    return "the basin's shape is wrong, so check the offsets, the plate and the layers, and look for cracks"
