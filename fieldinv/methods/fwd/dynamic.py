"""The `dynamic` method: whole deflection or velocity histories, driven by the measured load."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from fieldinv._base.arrays import Floats
from fieldinv.forward.synthesis import synthesise
from fieldinv.inference.least_squares import Quadratic, descend
from fieldinv.inference.priors import Prior, Priors, Usual
from fieldinv.inference.problem import Problem
from fieldinv.inference.searches import Effort
from fieldinv.methods.fwd import device
from fieldinv.methods.fwd.histories import PosedHistories
from fieldinv.methods.fwd.history_model import FINE, ROUGH, HistoryModel
from fieldinv.methods.fwd.likelihood import first_errors
from fieldinv.methods.fwd.real_drop import RealDrop
from fieldinv.methods.fwd.real_layers import RealLayers
from fieldinv.methods.fwd.trimming import SOUND_MISFIT
from fieldinv.methods.observation import FirstLook, Weighing
from fieldinv.model import assumptions
from fieldinv.model.layers import Property
from fieldinv.model.plan import Plan
from fieldinv.model.record import MOTION_ORDER, Record
from fieldinv.signals.drop import Drop

_NOTABLE_MODEL_ERROR = 2e-3
"""Of the signal. A judgement: twice what is found when the model is right."""
_SOUND_COST = 30.0
"""Under `first_errors`: about the most that a right model leaves."""
_STRAYED, _FIRMER = 1.25, 2.0
"""A fit this many times further from the data than intended gets so many times the white error."""
_GAIN_STEPS, _GAIN_HELPS = 5, 0.7
"""Another calibration is plainly better if so many steps of a descent leave only this share of the cost."""
_FIRST_RENEWALS = 2
"""Of the stresses, before any trace is judged: on a bare base, the layered fit is far from the answer."""
_TRIMMINGS = 3
"""Rounds of trimming and fitting again. A judgement: the third seldom changes anything."""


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
        priors = self.priors.widened().each
        if self.layers.is_computed:  # until the laws act, a wrong thickness would pass for them
            pairs = zip(self.unknowns.items(), priors, strict=True)
            priors = tuple(
                _as_drawn(own.prior) if name.endswith(".thickness") else wide for (name, own), wide in pairs
            )
        return FirstLook([self.plain_problem(self._rough, Priors(priors))], effort)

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
        self._doubts_gain = bool(freed.cost < _GAIN_HELPS * held and device.is_wrong(gain))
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
        if self.structure.has_ground:
            return False
        is_fixed = not isinstance(self.structure.layers[-1].thickness, Prior)
        return misfit > SOUND_MISFIT or not self.kept.is_whole or (is_fixed and self.model_errs())

    @property
    def model_error(self) -> float:
        """What the latest weighing found, as a share of the signal."""
        sizes = self.error_sizes.of_the_signal()
        return max(sizes["rough"], sizes["broad"])

    def model_errs(self) -> bool:
        """Whether that is more than a right model has."""
        return self.model_error > _NOTABLE_MODEL_ERROR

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


def _as_drawn(prior: Prior) -> Prior:
    return replace(prior, odd_share=0.0) if isinstance(prior, Usual) else prior
