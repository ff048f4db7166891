"""The `dynamic` method: whole deflection or velocity histories, driven by the measured load."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.forward.synthesis import synthesise
from fieldinv.inference.least_squares import Quadratic, descend
from fieldinv.inference.priors import Prior, Priors
from fieldinv.inference.problem import (
    CorrelatedErrors,
    IndependentErrors,
    LinearisedModel,
    Posterior,
    Problem,
)
from fieldinv.inference.searches import Effort
from fieldinv.methods.base import Fit, Request, poor_fit
from fieldinv.methods.below import with_what_lies_below
from fieldinv.methods.fwd import device
from fieldinv.methods.fwd.history_model import FINE, ROUGH, HistoryModel, ModelErrorDirections
from fieldinv.methods.fwd.likelihood import HistoryErrors, Linearised, Sizes, first_errors
from fieldinv.methods.fwd.real_drop import RealDrop
from fieldinv.methods.fwd.real_layers import RealLayers
from fieldinv.methods.fwd.trimming import SOUND_MISFIT, Kept
from fieldinv.methods.fwd.window import DropWindow
from fieldinv.methods.observation import FirstLook, Observation, Weighing
from fieldinv.model import assumptions
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.record import MOTION_ORDER, Record
from fieldinv.model.result import Estimate, FitState
from fieldinv.model.structure import Structure, Unknown
from fieldinv.signals.drop import Drop

_NOTABLE_MODEL_ERROR = 2e-3
"""Of the signal. A judgement: twice what is found when the model is right."""
_MOSTLY = 0.7
"""Of a residual's square. The time after the peaks is about half of a window."""
_SOUND_COST = 30.0
"""Under `first_errors`: about the most that a right model leaves."""
_STRAYED, _FIRMER = 1.25, 2.0
"""A fit this many times further from the data than intended gets so many times the white error."""
_GAIN_STEPS = 5
"""Of a descent, which show whether another calibration helps."""
_FIRST_RENEWALS = 2
"""Of the stresses, before any trace is judged: on a bare base, the layered fit is far from the answer."""
_TRIMMINGS = 3
"""Rounds of trimming and fitting again. A judgement: the third seldom changes anything."""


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

    def weigh(
        self, model: LinearisedModel, values: Floats, directions: ModelErrorDirections | None = None
    ) -> Problem:
        """The problem under the errors that its residual shows at these values of the unknowns."""
        self.model, priors, data = model, self.priors, self.window.data.ravel()
        unweighted = Problem(priors, data, model, IndependentErrors(1.0), model.linearise)
        unit, precision = priors.unit(values), priors.odd_weight**2
        residual, jacobian = unweighted.residual_and_jacobian(unit)
        if "gain" in self._device and not self._doubts_gain:  # it must not excuse the residual unasked
            jacobian[len(self.structure.names)] = 0.0
        here = Linearised(residual, jacobian, precision, precision * (unit - priors.centre))
        self._least_misfit = min(self._least_misfit, self.kept.misfit(residual))
        directions = directions or ModelErrorDirections(np.empty((0, len(data))), np.empty((0, len(data))))
        prediction = (data + residual).reshape(self.window.data.shape)
        errors = HistoryErrors(self.kept, self.plan.errors, prediction, directions)
        self.error_sizes = errors.sizes(here, self._least_misfit, self._least_white)
        covariance = errors.covariance(self.error_sizes, self.repeats)
        self._weighed = replace(unweighted, errors=CorrelatedErrors(covariance))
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
        findings = [*device.findings(found, cut), *self.kept.findings(self.plan.units)]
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


class LevelHistories(RealDrop, PosedHistories):
    """Histories over level layers, which the stiffness kernel predicts."""

    def __init__(self, drop: Drop, record: Record, plan: Plan) -> None:
        layers = RealLayers(plan, record.columns, drop.layout.radius)
        super().__init__(drop, record, plan, layers)
        self._take_layers(drop, plan, layers)
        self._rough = self._model(5e-3, hysteretic=False, fineness=ROUGH)
        self._fine: HistoryModel | None = None

    def first_look(self) -> FirstLook:
        effort = Effort()
        if self.structure.has_ground:
            starts = int((~self.priors.is_gaussian).sum())
            effort = Effort(6 * starts, max(starts, 5), across=self.structure.names.index("below.depth"))
        return FirstLook([self.plain_problem(self._rough)], effort)

    def weighings(self, best: Callable[[], Floats]) -> Iterator[Weighing]:
        structure, data = self.structure, self.window.data
        yield from self._with_stresses(best)
        if self._gain_is_plainly_wrong(best()):
            yield Weighing(self._revised(best()))
            yield from self._with_stresses(best)
        for _ in range(_TRIMMINGS):
            prediction = self._rough(best()).reshape(data.shape)
            if self.kept.is_whole and self.kept.misfit(prediction - data) <= SOUND_MISFIT:
                break
            kept = self.kept.revised(prediction, only_outliers=not structure.has_ground)
            if kept.ends == self.kept.ends:
                break
            self.kept = kept
            yield Weighing(self._revised(best()), rivals=2)
        # The echo from deep rock is so faint that only the true errors can tell one depth from another.
        depth = f"{structure.layers[-1].name}.thickness"
        yield Weighing(self.weighed_at(best()), rivals=3, along=depth if depth in self.unknowns else None)
        yield Weighing(self.weighed_at(best()), rivals=3)
        yield from self.while_stale(best)

    def weighed_at(self, values: Floats) -> Problem:
        self._doubts_gain |= bool(device.is_wrong(values[len(self.structure.names)]))
        if self._has_strayed(values):
            self._least_white = _FIRMER * max(self.error_sizes.white, self.error_sizes.rough)
        departure = self.departure(values)
        self._rough = self._rough.departing(departure)
        self._fine = (self._fine or self.model_near(values)).departing(departure)
        return self.weigh(self._fine, values, self._rough.error_directions(values))

    def is_stale(self, values: Floats) -> bool:
        return super().is_stale(values) or self._has_strayed(values)

    def _has_strayed(self, values: Floats) -> bool:
        """Whether the laws took a weighed fit further from the data than its errors were sized for."""
        if not (self._fine and self.layers.is_computed) or self.repeats:
            return False
        misfit = self.kept.misfit(self._fine(values) - self.window.data.ravel())
        return misfit > _STRAYED * np.hypot(self._least_misfit, assumptions.SLACK)

    def _with_stresses(self, best: Callable[[], Floats]) -> Iterator[Weighing]:
        for _ in range(_FIRST_RENEWALS):
            if self.is_stale(best()):
                self._rough = self._rough.departing(self.departure(best()))
                yield Weighing(self._revised(best(), self.priors))

    def _revised(self, values: Floats, priors: Priors | None = None) -> Problem:
        """The plain problem. The laws could bend to almost any error, so with them its errors grow to what
        the fit leaves.
        """
        problem = self.plain_problem(self._rough, priors)
        if not self.layers.is_computed:
            return problem
        here = Quadratic.at(problem, self.priors.unit(values))
        left = here.cost - here.gain(here.step(1.0))
        return replace(
            problem, errors=first_errors(self.kept, self.plan.errors, max(left / _SOUND_COST, 1.0))
        )

    def _gain_is_plainly_wrong(self, values: Floats) -> bool:
        """Whether another calibration would explain much of what the fit leaves."""
        unit = self.priors.unit(values)
        held = self.plain_problem(self._rough).cost(unit)
        self._doubts_gain = True
        freed = descend(self.plain_problem(self._rough), unit, iterations=_GAIN_STEPS, tolerance=0.05 * held)
        gain = self.priors.values(freed.unit)[len(self.structure.names)]
        self._doubts_gain = bool(freed.cost < _MOSTLY * held and device.is_wrong(gain))
        return self._doubts_gain

    def model_near(self, values: Floats) -> HistoryModel:
        """The fine model. An unknown ground could be too many things for one grid to serve them all."""
        hysteretic = bool(self.structure.bounding_tables()[1][:, Property.DAMPING].any())
        near = values if self.structure.has_ground else None
        return self._model(2e-4, hysteretic, FINE, near)

    def device_evidence(self, best: Mapping[str, float]) -> tuple[tuple[float, ...], ...]:
        """What this drop, once fitted, says of the device. See `device.evidence`."""
        values = np.array(list(best.values()))
        return device.evidence(
            self._weighed, values, len(self.structure.names) + 1, self.window.sensors, self._sensors
        )

    def ground_is_suspect(self, misfit: float) -> bool:
        """Whether a ground that the plan states has left more error than a record's own would."""
        structure, sizes = self.structure, self.error_sizes.of_the_signal()
        if structure.has_ground:
            return False
        is_fixed = not isinstance(structure.layers[-1].thickness, Prior)
        model_errs = max(sizes["rough"], sizes["broad"]) > _NOTABLE_MODEL_ERROR
        return misfit > SOUND_MISFIT or not self.kept.is_whole or (is_fixed and model_errs)

    def _model(
        self, tolerance: float, hysteretic: bool, fineness: float, near: Floats | None = None
    ) -> HistoryModel:
        window = self.window
        synthesis = synthesise(
            window.load,
            window.sample_rate,
            MOTION_ORDER[window.motion],
            hysteretic=hysteretic,
            operator=window.operator,
            tolerance=tolerance,
            highest=2.5 * window.band[1],
        )
        return HistoryModel(self.structure, list(self._device), synthesis, window.layout, fineness, near)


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
